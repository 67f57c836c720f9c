package store

import (
	"context"
	"time"

	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/slots"
)

const (
	maintenancePeriod = 200 * time.Millisecond
	// Compaction starts when waste has grown by this share of what is used, or
	// by minWasteBytes, since a round last failed to reduce it.
	wasteShare    = 12
	minWasteBytes = 8 << 20
	// Once what is used has stood still for a while, a part of that is enough, if it can free a region.
	idlePeriods, idleDivisor = 5, 12
	// A compaction rests for as long as it has worked, so it takes at most half a core.
	compactionBurst = time.Millisecond
)

// Maintain gives memory that deleted keys have left back to the system, until ctx ends.
func (s *Store) Maintain(ctx context.Context) {
	ticker := time.NewTicker(maintenancePeriod)
	defer ticker.Stop()
	var unreclaimable int64 // waste that compaction could not remove
	var used, idle int64
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		s.arrangeTables()
		s.arena.Trim()
		waste := s.arena.Waste()
		unreclaimable = min(unreclaimable, waste)
		before := used
		if used, idle = s.arena.Used(), idle+1; used != before {
			idle = 0
		}
		tolerated := max(used/wasteShare, minWasteBytes)
		if idle >= idlePeriods {
			tolerated = max(tolerated/idleDivisor, arena.RegionBytes)
		}
		if waste-unreclaimable < tolerated || s.Freeing() {
			continue
		}
		// The first round empties slabs, and the second the regions that they leave sparse.
		s.Compact(ctx)
		s.Compact(ctx)
		if after := s.arena.Waste(); after > waste-waste/16 && after < waste+waste/16 {
			unreclaimable = after
		}
	}
}

// OnMove has compaction tell of each entry that it has moved, with its slot locked.
// moved may be nil. The caller has called Exclude.
func (s *Store) OnMove(moved func(db int, key Key)) { s.onMove = moved }

// Compacting reports whether Compact is running.
func (s *Store) Compacting() bool { return s.compactionRuns.Load() }

// Reclaim does at once what Maintain would do in time.
func (s *Store) Reclaim(ctx context.Context) {
	trim := func() {
		s.arena.Trim() // finds the free regions
		s.arena.Trim()
	}
	for range 2 {
		trim()
		s.Compact(ctx)
	}
	trim()
}

// Compact moves entries and segments out of sparse memory. The caller holds
// neither gate nor lock.
func (s *Store) Compact(ctx context.Context) {
	s.compacting.Lock()
	defer s.compacting.Unlock()
	s.compactionRuns.Store(true)
	defer s.compactionRuns.Store(false)
	compaction := s.arena.BeginCompaction()
	defer compaction.End()
	w := s.NewWorker()
	resumed := time.Now()
	rest := func() {
		if worked := time.Since(resumed); worked > compactionBurst {
			time.Sleep(min(worked, 10*compactionBurst))
			resumed = time.Now()
		}
	}
	for index := s.NextDB(0); index < len(s.dbs); index = s.NextDB(index + 1) {
		for cursor := Cursor(0); cursor < End && ctx.Err() == nil; {
			next := w.compactSome(compaction, index, cursor)
			if next != cursor && next.hash() == 0 && s.longValues.Load() > 0 { // a slot has been passed
				for from, more := 0, true; more && ctx.Err() == nil; rest() {
					from, more = w.compactLongValue(compaction, index, next.Slot()-1, from)
				}
			}
			cursor = next
			rest()
		}
	}
}

// compactSome deals with one segment, or with part of one if its entries are large.
func (w *Worker) compactSome(c *arena.Compaction, index int, from Cursor) (next Cursor) {
	const maxMovedBytes = 1 << 20
	s := w.store
	w.Enter()
	defer w.Leave()
	db := s.dbs[index].Load()
	if db == nil {
		return End
	}
	if from = db.Seek(from); from == End {
		return End
	}
	s.Lock(from.Slot())
	defer s.Unlock(from.Slot())
	seg := db.table(from.Slot()).segment(from.hash())
	sp := seg.span()
	if sp == 0 {
		return from.at(hashLimit)
	}
	if c.Misplaced(sp.ref()) {
		sp = makeSpan(c.Move(w.heap, sp.ref(), sp.length()*wordBytes), sp.length(), sp.depth())
		seg.location.Store(uint64(sp))
	}
	words, moved := s.words(sp), 0
	for i := seek(words, sp, from.hash()); i < len(words); i++ {
		ref := refOf(words[i])
		if ref == 0 || !c.Misplaced(ref) {
			continue
		}
		if moved > maxMovedBytes && hashOf(words[i]) > from.hash() {
			return from.at(hashOf(words[i]))
		}
		size := len(s.block(ref))
		words[i] = words[i]&^refMask | uint64(c.Move(w.heap, ref, size))
		if moved += size; s.onMove != nil {
			s.onMove(index, Key{s.block(refOf(words[i])).key(), from.Slot(), hashOf(words[i])})
		}
	}
	return from.at(sp.end(from.hash()))
}

// compactLongValue looks at some of a table's objects, from an index, and moves one long value at most.
func (w *Worker) compactLongValue(c *arena.Compaction, index int, slot slots.Slot, from int) (next int, more bool) {
	const atOnce = 4096
	w.withSlot(slot, func() {
		db := w.store.UsedDB(index)
		if db == nil || db.table(slot).objects == nil {
			return
		}
		items := db.table(slot).objects.items
		for next = from; next < min(len(items), from+atOnce); {
			l, long := items[next].(*LongValue)
			if next++; long && c.Misplaced(l.ref) && !l.shared() {
				l.ref = c.Move(w.heap, l.ref, len(l.bytes))
				l.bytes = w.store.arena.Bytes(l.ref, len(l.bytes))
				break
			}
		}
		more = next < len(items)
	})
	return next, more
}
