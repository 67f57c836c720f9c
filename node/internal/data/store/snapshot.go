package store

import (
	"context"
	"slices"
	"sync"

	"github.com/slotd/slotd/slots"
)

// A snapshot reads the keys as they were at one instant, while writes go on
// and without a fork.
//
// Every entry has an epoch bit, which equals its table's when no snapshot is
// running. Beginning a snapshot flips the tables' bits, so that every entry now
// differs: it is pending. Whoever first meets a pending entry, the
// scanner or a writer about to change it, queues a copy and flips the entry's
// bit. New entries take their table's bit, so they are not pending. When the
// scanner has passed over a table, all its bits agree again.

// scanEntries is how many entries the scanner takes under one hold of a lock.
const scanEntries = 64

// capture ties a database's tables to the snapshot that is reading them.
// It keeps the number that the database had then, whatever SWAPDB does.
type capture struct {
	queue    *recordQueue
	db       *DB
	index    int
	reserved *slots.Set // the snapshot's slots, which never change
	slots    slots.Set  // those that the scanner's pass visits
	// later is the slots that have huge values, which a second pass reads.
	later      slots.Set
	secondPass bool
}

// Preserve hands the entry to a running snapshot that has yet to see it. The
// store's own writes do this; a caller must before changing an Object in place.
func (db *DB) Preserve(e Entry) {
	if e.table.root.captured {
		db.preserve(e)
	}
}

func (db *DB) preserve(e Entry) {
	if !e.pending() {
		return
	}
	for _, c := range *db.captures.Load() {
		if c.reserved.Has(e.table.slot()) {
			c.queue.add(c.index, e)
			return
		}
	}
	panic("store: a pending entry is not of this database")
}

// setCaptured adds a capture to its database's list, or removes it.
func (c *capture) setCaptured(on bool) {
	c.db.tables.mu.Lock()
	defer c.db.tables.mu.Unlock()
	var list []*capture
	if old := c.db.captures.Load(); old != nil {
		list = slices.DeleteFunc(slices.Clone(*old), func(other *capture) bool { return other == c })
	}
	if on {
		list = append(list, c)
	}
	c.db.captures.Store(&list)
}

func (e Entry) pending() bool { return e.block().has(flagEpoch) != e.table.root.epoch }

// Snapshot is a reading of some slots. One goroutine calls its methods.
type Snapshot struct {
	worker *Worker
	slots  slots.Set
	queue  recordQueue
	counts []KeyCount

	captures []*capture // those not yet scanned to the end
	cursor   Cursor
	entries  []Entry
}

// KeyCount is the size of a database when a snapshot began.
type KeyCount struct {
	DB, Keys, Expiring int
	// ExpiringHashes is of the whole database, whichever slots the snapshot has.
	ExpiringHashes int
	// RDBVersion is the format that its streams may need, or zero.
	RDBVersion int
}

// reservations keeps snapshots to one at a time for each slot.
type reservations struct {
	mu       sync.Mutex
	taken    slots.Set
	released chan struct{} // closed when a snapshot ends; nil if nobody waits
}

// Reserve waits until no other snapshot has any of the given slots, and returns
// one that has yet to begin. The caller must Close it.
func (s *Store) Reserve(ctx context.Context, of slots.Set) (*Snapshot, error) {
	r := &s.snapshots
	for {
		r.mu.Lock()
		overlap := r.taken
		if overlap.Intersect(&of); overlap.IsEmpty() {
			snapshot := &Snapshot{worker: s.NewWorker(), slots: of}
			snapshot.queue.init(s)
			r.taken.AddAll(&of)
			r.mu.Unlock()
			return snapshot, nil
		}
		if r.released == nil {
			r.released = make(chan struct{})
		}
		released := r.released
		r.mu.Unlock()
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Begin fixes the instant that the snapshot shows. The caller has called Exclude.
func (s *Snapshot) Begin() {
	reserved := s.slots
	for index, db := range s.worker.store.DBs() {
		c := &capture{queue: &s.queue, db: db, index: index, reserved: &reserved}
		count := KeyCount{DB: index, ExpiringHashes: db.ExpiringHashes(), RDBVersion: int(db.rdbVersion.Load())}
		for slot := range db.occupied().all() {
			if t := db.table(slot); s.slots.Has(slot) {
				t.root.captured, t.root.epoch = true, !t.root.epoch
				c.slots.Add(slot)
				count.Keys += t.len()
				count.Expiring += int(t.counts[expiringKeys].Load())
			}
		}
		if count.Keys > 0 {
			db.holders.Add(1)
			c.setCaptured(true)
			s.captures = append(s.captures, c)
			s.counts = append(s.counts, count)
		}
	}
}

// Counts returns the sizes of the databases that have keys in the snapshot.
func (s *Snapshot) Counts() []KeyCount { return s.counts }

// Next returns some records, or none once it has returned every key. They come
// in no order, even of database, and include keys that had already expired.
// They are valid until the next call. The caller holds neither gate nor lock.
//
// Writers wait while too many records do, so a caller that cannot keep up, such
// as one that writes to a slow network, must spool them.
func (s *Snapshot) Next() []Record {
	for {
		done := len(s.captures) == 0
		onlyHuge := done || s.captures[0].secondPass
		records := s.queue.take(onlyHuge)
		if len(records) == 0 && onlyHuge {
			records = s.queue.takeHuge()
		}
		if len(records) > 0 || done {
			return records
		}
		s.scanSome()
	}
}

func (s *Snapshot) scanSome() {
	c, store := s.captures[0], s.worker.store
	for s.cursor < End && !c.slots.Has(s.cursor.Slot()) {
		s.cursor = s.cursor.at(hashLimit)
	}
	if s.cursor == End {
		s.captures, s.cursor = s.captures[1:], 0
		if c.later.IsEmpty() {
			c.setCaptured(false)
			c.db.Release()
		} else {
			c.slots, c.later, c.secondPass = c.later, slots.Set{}, true
			s.captures = append(s.captures, c)
		}
		return
	}
	slot := s.cursor.Slot()
	s.worker.Enter()
	store.Lock(slot)
	var next Cursor
	s.entries, next = c.db.Scan(s.entries[:0], s.cursor, scanEntries)
	if s.queue.addPending(c, s.entries) {
		if s.cursor = next; next.Slot() != slot && !c.later.Has(slot) {
			c.db.table(slot).root.captured = false
		}
	}
	store.Unlock(slot)
	s.worker.Leave()
}

// Close ends the snapshot. If keys remain it first passes over them, copying
// nothing, as the next snapshot needs every epoch bit to agree with its table's.
// The caller holds neither gate nor lock.
func (s *Snapshot) Close() {
	s.queue.discard()
	for len(s.captures) > 0 {
		s.scanSome()
	}
	r := &s.worker.store.snapshots
	r.mu.Lock()
	defer r.mu.Unlock()
	r.taken.RemoveAll(&s.slots)
	s.slots = slots.Set{}
	if r.released != nil {
		close(r.released)
		r.released = nil
	}
}
