package restore

import (
	"context"
	"fmt"
	"strconv"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/slots"
)

const (
	// maxSkewMs is how far the clocks of the two sides of an open slot may differ.
	maxSkewMs      = 5000
	maxDefinitions = 100_000
)

// source is one shard's part in a restore, with what its check has found.
type source struct {
	*Restore
	*archive.Source

	baseKeys, writes int64
	needs            transfer.Needs
	notes            []string
	lastDB           int // of any key, selected or not
	// replays says that it needs a sandbox, and replaysAll that every selected key does.
	replays, replaysAll bool
	flushedAll          bool
	flushed             map[int]bool
	groups              slotGroups
	definitions         [][]string
	indexes             indexdefs.Catalog
}

// effect is what a command of the journal does, as far as a restore must tell.
type effect uint8

const (
	onKeys     effect = iota // each key's outcome may depend on all of them
	onEachKey                // no key's outcome depends on another
	onDatabase               // a flush or a swap
	onFunctions
	onNoKey
)

func (r *Restore) classify(e *archive.Entry, keys [][]byte) (_ effect, _ [][]byte, known bool) {
	command, known := r.commands.Find(e.Args)
	switch keys = command.AppendKeys(keys[:0], e.Args); {
	case len(keys) == 1, len(keys) > 1 && (e.Is("DEL") || e.Is("UNLINK") || e.Is("MSET")):
		return onEachKey, keys, known
	case len(keys) > 1:
		return onKeys, keys, known
	case e.Is("FLUSHALL") || e.Is("FLUSHDB") || e.Is("SWAPDB"):
		return onDatabase, keys, known
	case e.Is("FUNCTION"):
		return onFunctions, keys, known
	}
	return onNoKey, keys, known
}

func (s *source) selects(key []byte, slot slots.Slot) bool {
	return s.Slots.Has(slot) && s.selection.matches(key)
}

// check reads the journal and then the snapshot, and verifies both.
func (s *source) check(ctx context.Context, meter *progress.Meter) error {
	tally := meter.Tally()
	defer tally.Flush()
	var keys [][]byte
	err := s.EachWrite(ctx, 0, func(r *archive.Reader) error {
		tally.Add(0, int64(len(r.Raw)))
		var kind effect
		var known bool
		if kind, keys, known = s.classify(&r.Entry, keys); !known {
			return fmt.Errorf("the journal has the command %.40q, which the cluster lacks", r.Args[0])
		}
		return s.checkWrite(r, kind, keys)
	})
	if err == nil && s.Importing {
		err = s.findInFlight(ctx)
	}
	if err != nil || s.File == nil {
		return err
	}
	return s.plan.Base.Read(ctx, s.File, true, func(r *rdb.Reader) error {
		var metered int64
		return archive.EachRecord(r, func(record *rdb.Record) error {
			tally.Add(0, r.Offset()-metered)
			metered = r.Offset()
			return s.checkRecord(r, record, tally)
		})
	})
}

func (s *source) checkWrite(r *archive.Reader, kind effect, keys [][]byte) error {
	db := max(r.Position.DB, otherDatabase(&r.Entry))
	s.lastDB = max(s.lastDB, db)
	switch kind {
	case onDatabase:
		s.noteFlush(r)
	case onFunctions:
		s.replays = s.replays || !s.selection.Partial
	case onNoKey:
		if r.Is(indexdefs.MergeCommand) && len(r.Args) == 2 {
			return s.noteIndexes(r.Args[1])
		}
		return s.noteDefinition(r)
	case onKeys, onEachKey:
		if !s.noteKeys(keys, kind == onKeys) {
			return nil
		}
		if _, offered := s.known.Find(r.Args); !offered && len(s.known) > 0 {
			return fmt.Errorf("the journal has the command %.40q, which the cluster lacks", r.Args[0])
		}
		if s.replays = true; !r.Position.Moving {
			s.writes++
		}
		s.needs.NoteDatabase(db)
	}
	return nil
}

// noteKeys reports whether any is selected.
func (s *source) noteKeys(keys [][]byte, tangled bool) (selected bool) {
	for _, key := range keys {
		slot := slots.ForKey(key)
		if s.selects(key, slot) {
			selected = true
			if s.keys.touched.add(s.keys.hash(key)); tangled {
				s.groups.seeds.Add(slot)
			}
		}
		if tangled {
			s.keys.tangled.add(s.keys.hash(key))
			s.groups.join(slot, slots.ForKey(keys[0]))
		}
	}
	return selected
}

// otherDatabase returns the highest database that a command names, or 0.
func otherDatabase(e *archive.Entry) (db int) {
	for i := 1; i < len(e.Args) && (e.Is("MOVE") || e.Is("COPY") || e.Is("SWAPDB")); i++ {
		if e.Is("SWAPDB") || e.Is("MOVE") && i == 2 || i > 3 {
			n, _ := number.ParseInt(e.Args[i])
			db = max(db, int(n))
		}
	}
	return db
}

func (s *source) noteFlush(r *archive.Reader) {
	switch {
	case r.Is("FLUSHALL"):
		s.flushedAll, s.definitions = true, nil
	case r.Is("SWAPDB"):
		s.replays, s.replaysAll = true, true
	case s.flushed == nil:
		s.flushed = map[int]bool{r.Position.DB: true}
	default:
		s.flushed[r.Position.DB] = true
	}
}

func (s *source) noteDefinition(r *archive.Reader) error {
	if s.selection.Partial {
		return nil
	} else if len(s.definitions) >= maxDefinitions {
		return fmt.Errorf("the journal has more than %d commands that name no key", maxDefinitions)
	}
	args := make([]string, len(r.Args))
	for i, arg := range r.Args {
		args[i] = string(arg)
	}
	s.definitions = append(s.definitions, []string{"SELECT", strconv.Itoa(r.Position.DB)}, args)
	return nil
}

func (s *source) findInFlight(ctx context.Context) error {
	return s.EachWrite(ctx, maxSkewMs, func(r *archive.Reader) error {
		if r.Position.Moving && r.Is("RESTORE") && len(r.Args) > 1 && s.selects(r.Args[1], slots.ForKey(r.Args[1])) {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.inFlight[flightName(r.Position.DB, r.Args[1])] = true
		}
		return nil
	})
}

func flightName(db int, key []byte) string { return strconv.Itoa(db) + " " + string(key) }

func (s *source) checkRecord(r *rdb.Reader, record *rdb.Record, tally *progress.Tally) error {
	switch record.Kind {
	case rdb.KeyRecord:
		if s.lastDB = max(s.lastDB, record.DB); !s.selects(record.Key, slots.ForKey(record.Key)) || s.wasFlushed(record.DB) {
			return nil
		}
		s.baseKeys++
		tally.Add(1, 0)
		if err := s.needs.Note(r, record); err != nil {
			return r.Reject(err)
		}
	case rdb.LibraryRecord:
		if !s.selection.Partial {
			s.needs.NoteLibrary(string(record.Value))
		}
	case rdb.SkippedRecord:
		if !s.selection.Partial {
			s.notes = append(s.notes, "The restore leaves out "+string(record.Value)+".")
		}
	case rdb.AuxRecord:
		if string(record.Key) == indexdefs.AuxField {
			return s.noteIndexes(record.Value)
		}
	case rdb.SizeRecord:
	}
	return nil
}

func (s *source) noteIndexes(encoded []byte) error {
	entries, err := indexdefs.Decode(string(encoded))
	s.indexes = s.indexes.Merge(entries)
	return err
}

// wasFlushed reports whether the journal has emptied a database since the base.
func (s *source) wasFlushed(db int) bool { return !s.replaysAll && (s.flushedAll || s.flushed[db]) }
