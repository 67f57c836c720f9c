package store

import (
	"iter"
	"sync/atomic"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/slots"
)

// maxInlineFreeKeys is the size up to which freeing a database is quicker than
// handing it to a goroutine.
const maxInlineFreeKeys = 1024

// DB is one numbered database. FLUSHDB and SWAPDB change which DB has a number,
// so a DB from Store.DB is good only until the gate is left.
type DB struct {
	store   *Store
	tallies []tally // one for each gate
	tables  tableSet
	slots   [keyClasses]slotLevels
	// due is, for each run of slotsPerDue slots, no later than the earliest expiry in them.
	due [slots.Count / slotsPerDue]atomic.Int64
	// fields is nil until a hash has expiring fields.
	fields atomic.Pointer[fieldIndex]
	// rdbVersion is the newest format that any stream has needed, even one that is gone.
	rdbVersion atomic.Int32
	// captures has one for each snapshot that is reading the database. It is replaced, never edited.
	captures atomic.Pointer[[]*capture]
	// holders counts the store and whoever reads the database outside the gate, such as a snapshot.
	holders atomic.Int32
}

// NoteFormat keeps track of the RDB version that a stored stream needs.
func (db *DB) NoteFormat(object types.Object) {
	if typed, ok := object.(interface{ RDBType() rdb.Type }); ok && typed.RDBType().Version() > rdb.Version {
		db.rdbVersion.Store(int32(typed.RDBType().Version()))
	}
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
	s.numbering.Lock()
	defer s.numbering.Unlock()
	if s.dbs[index].Load() == nil {
		s.exchangeLocked(index, s.NewDB())
	}
	return s.dbs[index].Load()
}

// NextDB returns the lowest number, at least from, that UsedDB has a database for, or else Databases.
func (s *Store) NextDB(from int) int {
	if index, found := nextBit(s.usedDBs, from); found {
		return index
	}
	return len(s.dbs)
}

// UsedDB is DB, but returns nil rather than create a database.
func (s *Store) UsedDB(index int) *DB { return s.dbs[index].Load() }

// DBs yields, with their numbers, the databases that hold keys.
func (s *Store) DBs() iter.Seq2[int, *DB] {
	return func(yield func(int, *DB) bool) {
		for index := s.NextDB(0); index < len(s.dbs); index = s.NextDB(index + 1) {
			if db := s.dbs[index].Load(); db != nil && !db.IsEmpty() && !yield(index, db) {
				return
			}
		}
	}
}

// SlotLen returns the number of a slot's keys in all databases.
func (s *Store) SlotLen(slot slots.Slot) (keys int) {
	for index := s.NextDB(0); index < len(s.dbs); index = s.NextDB(index + 1) {
		if db := s.UsedDB(index); db != nil {
			keys += db.SlotLen(slot)
		}
	}
	return keys
}

// IsEmpty reports whether no database has a key.
func (s *Store) IsEmpty() bool {
	for range s.DBs() {
		return false
	}
	return true
}

// Exchanges counts the calls of Exchange, so it changes with every flush and load.
func (s *Store) Exchanges() uint64 { return s.exchanges.Load() }

// NewDB returns a database that has no number. Until it is given to Exchange
// or released, one goroutine may fill it without gate or locks.
func (s *Store) NewDB() *DB {
	db := &DB{store: s, tallies: make([]tally, len(s.Gates))}
	db.tables.index.Store(newTableIndex(2))
	db.holders.Store(1)
	return db
}

// Exchange gives a number to db, and returns the database that had it. Either
// may be nil, for an empty one. The caller has called Exclude.
func (s *Store) Exchange(index int, db *DB) (old *DB) {
	s.numbering.Lock()
	defer s.numbering.Unlock()
	s.exchanges.Add(1)
	return s.exchangeLocked(index, db)
}

func (s *Store) exchangeLocked(index int, db *DB) (old *DB) {
	if bit := uint64(1) << (index % 64); db != nil {
		s.usedDBs[index/64].Or(bit)
	} else {
		s.usedDBs[index/64].And(^bit)
	}
	return s.dbs[index].Swap(db)
}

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
	db.store.objectBytes.Add(-int64(db.ExpiringHashes()) * placeBytes)
	var entries []Entry
	for slot := range db.occupied().all() {
		t := db.table(slot)
		for seg := range t.segments() {
			entries = db.appendEntries(entries[:0], t, seg, anyWord)
			for _, e := range entries {
				w.freeEntry(e)
			}
			w.freeSpan(seg.span())
		}
	}
	db.tables.mu.Lock()
	defer db.tables.mu.Unlock()
	db.countTablesLocked(-db.tables.tables)
}

// occupied returns the slots that have keys.
func (db *DB) occupied() *slotFlags { return db.slots[allKeys].first() }
