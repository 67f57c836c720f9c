// Package snapshot turns a node's data into RDB or into commands, while writes
// go on, and loads RDB into fresh databases.
package snapshot

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/eviction"
	"github.com/slotd/slotd/slots"
)

// releaseOf returns what a file claims to come from: the release whose format it has.
func releaseOf(version int) string {
	if version >= rdb.ProducersVersion {
		return "8.6.0"
	}
	if version >= rdb.FieldExpiryVersion {
		return "7.4.0"
	}
	return "7.0.0"
}

// Aux is the auxiliary fields of an RDB file, by name.
type Aux map[string]string

// Snapshot is the data of some slots at one instant. It can be written once.
type Snapshot struct {
	pacer     pacer
	keys      *store.Snapshot
	config    *config.Config
	types     *types.Registry
	aux       Aux
	libraries [][]byte
	takenAt   time.Time
	written   int64
}

// Take returns a snapshot of the whole node. See TakeSlots.
func Take(ctx context.Context, e *engine.Engine, atInstant func(Aux)) (*Snapshot, error) {
	return TakeSlots(ctx, e, allSlots(), atInstant)
}

// Prevent waits for every snapshot to end, and lets none start until release.
func Prevent(ctx context.Context, e *engine.Engine) (release func(), err error) {
	reserved, err := e.Store.Reserve(ctx, allSlots())
	if err != nil {
		return nil, err
	}
	return reserved.Close, nil
}

func allSlots() slots.Set { return slots.SetOf(slots.Range{First: 0, Last: slots.Count - 1}) }

// TakeSlots waits for other snapshots of the slots to end, and takes one. It
// calls atInstant while no command runs, which is the time to note the journal's
// Boundary, to start a reader there, and to add auxiliary fields.
//
// Writers queue old values for the snapshot, and wait once that queue is full,
// so the caller must write it promptly, to something fast, and then Close it.
func TakeSlots(ctx context.Context, e *engine.Engine, of slots.Set, atInstant func(Aux)) (*Snapshot, error) {
	s, err := reserve(ctx, e, of)
	if err != nil {
		return nil, err
	}
	if e.Exclusively(func() { err = s.Begin(e, atInstant) }); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Reserve is the first half of Take, for a caller that chooses the instant. Begin is the second.
func Reserve(ctx context.Context, e *engine.Engine) (*Snapshot, error) {
	return reserve(ctx, e, allSlots())
}

func reserve(ctx context.Context, e *engine.Engine, of slots.Set) (*Snapshot, error) {
	keys, err := e.Store.Reserve(ctx, of)
	if err != nil {
		return nil, err
	}
	return &Snapshot{keys: keys, types: e.Types}, nil
}

// Begin fixes the instant. No command is running.
func (s *Snapshot) Begin(e *engine.Engine, atInstant func(Aux)) error {
	s.config, s.takenAt = e.Config.Get(), time.Now()
	s.aux = Aux{
		"redis-bits": strconv.Itoa(strconv.IntSize),
		"ctime":      strconv.FormatInt(s.takenAt.Unix(), 10),
		"used-mem":   strconv.FormatInt(e.Store.UsedEstimate(), 10),
	}
	s.keys.Begin()
	if indexes := e.Indexes(); !indexes.IsEmpty() {
		s.aux[indexdefs.AuxField] = string(indexdefs.Encode(indexes.Entries()))
	}
	s.libraries, s.aux["redis-ver"] = e.Libraries, releaseOf(s.version())
	if atInstant(s.aux); e.HasAbortedWrites() {
		return errors.New("the data holds part of a script that was cut short")
	}
	return nil
}

// version returns the oldest format that holds the snapshot. The header comes before any key
// has been read, so the store counts the keys that need a newer one as they are written.
func (s *Snapshot) version() int {
	version := rdb.Version
	for _, count := range s.keys.Counts() {
		if version = max(version, count.RDBVersion); count.ExpiringHashes > 0 {
			version = max(version, rdb.ExpiringHash.Version())
		}
	}
	return version
}

// OmitLibraries leaves the function libraries out of the snapshot.
func (s *Snapshot) OmitLibraries() { s.libraries = nil }

// KeysWritten returns how far the writing has come. It is for the output's Write.
func (s *Snapshot) KeysWritten() int64 { return s.written }

// Close ends the snapshot, whether or not it was written.
func (s *Snapshot) Close() { s.keys.Close() }

// WriteRDB writes the snapshot as an RDB file.
func (s *Snapshot) WriteRDB(ctx context.Context, out io.Writer) error {
	w := rdb.NewWriter(yieldingWriter{ctx, out, &s.pacer}, rdb.Options{
		Compress: s.config.RDBCompression, NoChecksum: !s.config.RDBChecksum, Version: s.version(),
	})
	for _, name := range slices.Sorted(maps.Keys(s.aux)) {
		w.Aux(name, s.aux[name])
	}
	for _, source := range s.libraries {
		w.Library(source)
	}
	for _, count := range s.keys.Counts() {
		w.DatabaseSize(count.DB, count.Keys, count.Expiring)
	}
	codecs := s.types.Codecs(&s.config.Limits)
	err := s.each(ctx, func(record *store.Record) error {
		s.writeAccess(w, record.Access)
		expireAt := record.ExpiresAt
		if expireAt == store.NoExpiry {
			expireAt = rdb.NoExpiry
		}
		if err := codecs.WriteKey(w, record.DB, record.Key, record.Value, expireAt); err != nil {
			return keyError(record, err)
		}
		return w.Err()
	})
	if err != nil {
		return err
	}
	return w.Close()
}

func keyError(record *store.Record, err error) error {
	return fmt.Errorf("key %.128q: %w", record.Key, err)
}

// writeAccess keeps what eviction knows of a key, if the policy uses it.
func (s *Snapshot) writeAccess(w *rdb.Writer, access uint32) {
	switch s.config.MaxMemoryPolicy {
	case config.AllKeysLFU, config.VolatileLFU:
		w.Frequency(eviction.Frequency(s.config, access, s.takenAt.UnixMilli()))
	case config.AllKeysLRU, config.VolatileLRU, config.AllKeysLRM, config.VolatileLRM:
		w.IdleSeconds(int64(eviction.IdleTime(access, time.Now().UnixMilli()) / time.Second))
	case config.VolatileRandom, config.VolatileTTL, config.AllKeysRandom, config.NoEviction:
	}
}

// each visits every key. It yields after each batch, so that an event loop that
// shares the core never waits out a whole time slice.
func (s *Snapshot) each(ctx context.Context, visit func(*store.Record) error) error {
	for records := s.keys.Next(); len(records) > 0; records = s.keys.Next() {
		for i := range records {
			if err := visit(&records[i]); err != nil {
				return err
			}
			s.written++
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		s.pacer.yield()
	}
	return nil
}

// yieldingWriter does within one large value what each does between batches.
type yieldingWriter struct {
	ctx   context.Context
	out   io.Writer
	pacer *pacer
}

func (y yieldingWriter) Write(p []byte) (int, error) {
	if err := y.ctx.Err(); err != nil {
		return 0, err
	}
	y.pacer.yield()
	return y.out.Write(p)
}
