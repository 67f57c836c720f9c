package store

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/slots"
)

// A database has its tables in one of two forms. A dense one has an array with a
// table for every slot, which is the quickest to reach but takes a megabyte. A sparse
// one has tables only where it has keys, and finds them through an index.
// Every database starts sparse, and Maintain changes the form one slot at a time.

const (
	// A database becomes dense at denseKeys, and sparse again below sparseKeys.
	denseKeys, sparseKeys = 8192, 2048
	// A node's only database does so much sooner, as that megabyte is spent just once.
	soleDivisor = 128
	// maxIdleTables is how many empty tables a sparse database keeps, beyond one for each key.
	maxIdleTables = 64

	// tableBytes is the most that a table takes, with its share of the index.
	tableBytes = 64 + wordBytes
	// baseTableBytes is one dense database. Every node is taken to have that, so Memory leaves it out.
	baseTableBytes = slots.Count * tableBytes

	slotBits = 14
	noSlot   = slots.Slot(slots.Count)
)

// denseTables gives each table a cache line.
type denseTables [slots.Count]struct {
	table
	_ [16]byte
}

// tableSet finds a database's table for a slot. A table is added, moved and removed
// under its slot's lock. Without that lock, the one found may be a moment out of date.
type tableSet struct {
	dense atomic.Pointer[denseTables] // set only while the index points into it for every slot
	index atomic.Pointer[tableIndex]

	mu      sync.Mutex // guards changes to the index, what follows, and the database's captures
	tables  int
	removed int // cells that hold the store's noTable
}

// tableIndex is an open-addressed hash table. It is at most half full, unless it
// has a cell for every slot.
type tableIndex struct {
	shift uint
	cells []atomic.Pointer[table]
}

func newTableIndex(tables int) *tableIndex {
	width := min(bits.Len(uint(2*tables)), slotBits)
	if width < 10 { // small ones grow in long steps, to leave less garbage
		width += width % 2
	}
	return &tableIndex{uint(slotBits - width), make([]atomic.Pointer[table], 1<<width)}
}

// find returns a slot's table and its cell, or else nil and the cell for a new one.
func (x *tableIndex) find(slot slots.Slot) (*table, *atomic.Pointer[table]) {
	const scatter = 10125 // odd, so that no two slots share a home in the largest index
	for i := int(slot) * scatter % slots.Count >> x.shift; ; i = (i + 1) & (len(x.cells) - 1) {
		switch t := x.cells[i].Load(); {
		case t != nil && t.slot() == slot:
			return t, &x.cells[i]
		case t == nil || x.shift == 0:
			return nil, &x.cells[i]
		}
	}
}

// table returns the table of a slot or, if it has none, an empty one that must not be changed.
func (db *DB) table(slot slots.Slot) *table {
	if dense := db.tables.dense.Load(); dense != nil {
		return &dense[slot%slots.Count].table
	}
	return db.sparseTable(slot)
}

func (db *DB) sparseTable(slot slots.Slot) *table {
	if t, _ := db.tables.index.Load().find(slot); t != nil {
		return t
	}
	return &db.store.noTable
}

// addTable gives a table to a slot that has none.
func (db *DB) addTable(slot slots.Slot) *table {
	t := &table{root: segment{slot: slot}}
	db.setTable(slot, t)
	return t
}

// setTable adds or replaces a slot's table, or removes it if t is noTable.
func (db *DB) setTable(slot slots.Slot, t *table) {
	set := &db.tables
	set.mu.Lock()
	defer set.mu.Unlock()
	index := set.index.Load()
	old, cell := index.find(slot)
	cell.Store(t)
	if t.slot() == noSlot {
		set.removed++
		db.countTablesLocked(-1)
	} else if old == nil {
		db.countTablesLocked(1)
	}
	crowded := index.shift > 0 && 2*(set.tables+set.removed) >= len(index.cells)
	if crowded || 16*set.tables+maxIdleTables < len(index.cells) {
		set.rebuildLocked()
	}
}

func (db *DB) countTablesLocked(change int) {
	db.tables.tables += change
	db.store.tableBytes.Add(int64(change) * tableBytes)
}

func (set *tableSet) rebuildLocked() {
	old, index := set.index.Load(), newTableIndex(set.tables+set.tables/2+2)
	for i := range old.cells {
		if t := old.cells[i].Load(); t != nil && t.slot() != noSlot {
			_, cell := index.find(t.slot())
			cell.Store(t)
		}
	}
	set.index.Store(index)
	set.removed = 0
}

// arrangeTables gives each database the form that suits its size. One goroutine calls it.
func (s *Store) arrangeTables() {
	w := s.NewWorker()
	for index := s.NextDB(0); index < len(s.dbs); index = s.NextDB(index + 1) {
		w.Enter()
		db := s.UsedDB(index)
		if db != nil {
			db.holders.Add(1)
		}
		w.Leave()
		if db != nil {
			w.arrange(db, s.NextDB(0) == index && s.NextDB(index+1) == len(s.dbs))
			db.Release()
		}
	}
}

func (w *Worker) arrange(db *DB, sole bool) {
	keys, _ := db.Len()
	denseFrom, sparseBelow := denseKeys, sparseKeys
	if sole {
		denseFrom, sparseBelow = denseKeys/soleDivisor, sparseKeys/soleDivisor
	}
	set := &db.tables
	set.mu.Lock()
	tables := set.tables
	set.mu.Unlock()
	switch dense := set.dense.Load() != nil; {
	case !dense && keys >= denseFrom:
		array := new(denseTables)
		for slot := range noSlot {
			w.withSlot(slot, func() { db.setTable(slot, db.table(slot).moveTo(&array[slot].table, slot)) })
		}
		set.dense.Store(array)
	case dense && keys < sparseBelow, !dense && tables > 2*keys+maxIdleTables:
		set.dense.Store(nil)
		cells := set.index.Load().cells
		for i := range cells {
			if t := cells[i].Load(); t != nil && t.slot() != noSlot {
				w.withSlot(t.slot(), func() { db.thin(t, dense) })
			}
		}
	}
}

// thin removes a table that is not in use. It takes any other out of the array, if it is in one.
func (db *DB) thin(t *table, inArray bool) {
	if t.len() == 0 && !t.root.captured {
		db.setTable(t.slot(), &db.store.noTable)
	} else if inArray {
		db.setTable(t.slot(), t.moveTo(new(table), t.slot()))
	}
}

func (t *table) moveTo(to *table, slot slots.Slot) *table {
	to.root.location.Store(t.root.location.Load())
	to.root.due.Store(t.root.due.Load())
	to.root.count, to.root.epoch = t.root.count, t.root.epoch
	to.directory.Store(t.directory.Load())
	for class := range t.counts {
		to.counts[class].Store(t.counts[class].Load())
	}
	to.objects, to.root.captured, to.root.slot = t.objects, t.root.captured, slot
	return to
}
