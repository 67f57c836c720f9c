package store

import (
	"iter"
	"math/bits"
	"sync/atomic"

	"github.com/slotd/slotd/slots"
)

// maxInlineFreeKeys is the size up to which freeing a database is quicker than
// handing it to a goroutine.
const maxInlineFreeKeys = 1024

// DB is one numbered database. FLUSHDB and SWAPDB change which DB has a number,
// so a DB from Store.DB is good only until the gate is left.
type DB struct {
	tables   [slots.Count]table
	store    *Store
	occupied slotFlags // the slots that have keys
	expiring slotFlags // the slots that have keys with an expiry
	// holders counts the store and each snapshot that has yet to read the database.
	holders atomic.Int32
}

// Databases returns the number of databases.
func (s *Store) Databases() int { return len(s.dbs) }

// DB returns the database with the given number.
func (s *Store) DB(index int) *DB {
	if db := s.dbs[index].Load(); db != nil {
		return db
	}
	return s.createDB(index)
}

func (s *Store) createDB(index int) *DB {
	s.dbs[index].CompareAndSwap(nil, s.NewDB())
	return s.dbs[index].Load()
}

// UsedDB is DB, but returns nil rather than create a database.
func (s *Store) UsedDB(index int) *DB { return s.dbs[index].Load() }

// DBs yields, with their numbers, the databases that hold keys.
func (s *Store) DBs() iter.Seq2[int, *DB] {
	return func(yield func(int, *DB) bool) {
		for index := range s.dbs {
			if db := s.dbs[index].Load(); db != nil && !db.IsEmpty() && !yield(index, db) {
				return
			}
		}
	}
}

// NewDB returns a database that has no number. Until it is given to Exchange
// or released, one goroutine may fill it without gate or locks.
func (s *Store) NewDB() *DB {
	db := &DB{store: s}
	db.holders.Store(1)
	return db
}

// Exchange gives a number to db, and returns the database that had it. Either
// may be nil, for an empty one. The caller has called Exclude.
func (s *Store) Exchange(index int, db *DB) (old *DB) { return s.dbs[index].Swap(db) }

// Release frees a database that has no number: at once if it is small, else in
// the background, and not before every snapshot has read it. db may be nil.
func (db *DB) Release() {
	if db == nil || db.holders.Add(-1) > 0 {
		return
	}
	s := db.store
	if keys, _ := db.Len(); keys <= maxInlineFreeKeys {
		db.free()
		return
	}
	s.freeing.Add(1)
	s.background.Go(func() {
		db.free()
		s.freeing.Add(-1)
	})
}

func (db *DB) free() {
	w := db.store.NewWorker()
	var entries []Entry
	for slot := range db.occupied.all() {
		t := &db.tables[slot]
		for seg := range t.segments() {
			entries = db.appendEntries(entries[:0], t, seg, anyWord)
			for _, e := range entries {
				w.freeEntry(e)
			}
			w.freeSpan(seg.span())
		}
	}
}

// IsEmpty reports whether the database has no keys.
func (db *DB) IsEmpty() bool {
	_, found := db.occupied.next(0)
	return !found
}

// Len returns the number of keys, and how many of them have an expiry. It needs no lock.
func (db *DB) Len() (keys, expiring int) { return db.LenWithout(nil) }

// LenWithout is Len for the slots outside a set, which may be nil.
func (db *DB) LenWithout(except *slots.Set) (keys, expiring int) {
	for slot := range db.occupied.all() {
		if except != nil && except.Has(slot) {
			continue
		}
		keys += int(db.tables[slot].keys.Load())
		expiring += int(db.tables[slot].expiring.Load())
	}
	return keys, expiring
}

// SlotLen returns the number of keys in a slot. It needs no lock.
func (db *DB) SlotLen(slot slots.Slot) int { return int(db.tables[slot].keys.Load()) }

// slotFlags is a set of slots that can be read without locks.
type slotFlags [slots.Count / 64]atomic.Uint64

func (f *slotFlags) set(slot slots.Slot, on bool) {
	if on {
		f[slot/64].Or(1 << (slot % 64))
	} else {
		f[slot/64].And(^(uint64(1) << (slot % 64)))
	}
}

// next returns the lowest slot in the set that is at least from.
func (f *slotFlags) next(from int) (_ slots.Slot, found bool) {
	for ; from < slots.Count; from = from/64*64 + 64 {
		if word := f[from/64].Load() >> (from % 64); word != 0 {
			return slots.Slot(from + bits.TrailingZeros64(word)), true
		}
	}
	return 0, false
}

func (f *slotFlags) all() iter.Seq[slots.Slot] {
	return func(yield func(slots.Slot) bool) {
		for slot, found := f.next(0); found && yield(slot); {
			slot, found = f.next(int(slot) + 1)
		}
	}
}
