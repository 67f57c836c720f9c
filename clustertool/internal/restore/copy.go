package restore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/slots"
)

// copier writes one source's keys to the cluster.
type copier struct {
	*source
	all     *scope
	out     *transfer.Writer
	tally   *progress.Tally
	nowMs   int64
	outcome Outcome
}

// scope is some of a source's slots, and the keys that a sandbox needs to restore them.
type scope struct {
	*source
	slots, around slots.Set
}

func (s *source) scopeOf(set slots.Set) *scope { return &scope{s, set, s.groups.around(set)} }

func (s *scope) restores(key []byte, slot slots.Slot) bool {
	return s.slots.Has(slot) && s.selection.matches(key)
}

func (s *scope) needs(key []byte, slot slots.Slot) bool {
	if !s.replays || !s.slots.Has(slot) && !s.around.Has(slot) {
		return false
	}
	hash := s.keys.hash(key)
	if s.restores(key, slot) { // whatever the scope, so that each key is written once
		return s.replaysAll || s.keys.touched.has(hash) || s.keys.tangled.has(hash)
	}
	return s.around.Has(slot) && s.keys.tangled.has(hash)
}

func (s *source) restore(ctx context.Context, meter *progress.Meter) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c := &copier{source: s, all: s.scopeOf(s.Slots), tally: meter.Tally(), nowMs: time.Now().UnixMilli()}
	defer c.tally.Flush()
	if c.out, err = s.into.NewWriter(ctx); err != nil {
		return err
	}
	if err = c.copyUntouched(ctx); err == nil && s.replays {
		err = c.replay(ctx, s.Slots)
	}
	if err == nil {
		err = c.out.Flush()
	}
	s.add(c.outcome)
	return err
}

// copyUntouched writes the keys that are still as the base has them.
func (c *copier) copyUntouched(ctx context.Context) error {
	if c.File == nil {
		return nil
	}
	return c.plan.Base.Read(ctx, c.File, false, func(r *rdb.Reader) error {
		return archive.EachRecord(r, func(record *rdb.Record) error {
			if record.Kind == rdb.LibraryRecord && !c.replays {
				c.noteLibrary(record)
			} else if record.Kind == rdb.KeyRecord && !c.wasFlushed(record.DB) {
				if slot := slots.ForKey(record.Key); c.all.restores(record.Key, slot) && !c.all.needs(record.Key, slot) {
					return c.write(r, record, slot)
				}
			}
			return nil
		})
	})
}

func (c *copier) write(r *rdb.Reader, record *rdb.Record, slot slots.Slot) error {
	c.tally.Add(1, 0)
	expires := record.ExpireAtMs != rdb.NoExpiry
	if expires && record.ExpireAtMs < c.plan.UnixMs { // its node had yet to notice
		return nil
	}
	// It existed then, so it is no extra, even if it is left out: clients may have renewed it.
	if c.extras != nil {
		if err := c.extras.noteRestored(record.DB, record.Key); err != nil {
			return err
		}
	}
	if expires && record.ExpireAtMs <= c.nowMs {
		c.outcome.Expired++
		return nil
	}
	if c.outcome.Written++; expires || r.HasFieldExpiry() || c.imported.Has(slot) {
		c.outcome.mayVanish++
	}
	if !c.selection.Partial && !c.imported.Has(slot) {
		return c.out.Add(r, record)
	}
	err := c.out.Replace(r, record)
	if errors.Is(err, transfer.ErrFieldsExpired) {
		c.outcome.Written, c.outcome.Expired, err = c.outcome.Written-1, c.outcome.Expired+1, nil
	}
	return err
}

// replay writes the other keys of some slots. If no node has room for them, it takes half at a time.
func (c *copier) replay(ctx context.Context, set slots.Set) error {
	s := c.scopeOf(set)
	note, err := s.inSandbox(ctx, func(r *rdb.Reader) error {
		return archive.EachRecord(r, func(record *rdb.Record) error {
			if record.Kind == rdb.LibraryRecord {
				c.noteLibrary(record)
			} else if slot := slots.ForKey(record.Key); record.Kind == rdb.KeyRecord && s.restores(record.Key, slot) {
				return c.write(r, record, slot)
			}
			return nil
		})
	})
	if note != "" {
		c.outcome.Notes = append(c.outcome.Notes, note)
	}
	if !errors.Is(err, errNoRoom) {
		return err
	} else if set.Len() == 1 {
		return fmt.Errorf("slot %s cannot be replayed, as %w: raise the nodes' maxmemory, or restore fewer keys with --match", set.String(), err)
	}
	var half slots.Set
	left := set.Len() / 2
	for slot := range set.All() {
		if left--; left >= 0 {
			half.Add(slot)
		}
	}
	if err := c.replay(ctx, half); err != nil {
		return err
	}
	set.RemoveAll(&half)
	return c.replay(ctx, set)
}
