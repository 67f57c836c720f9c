package store

import (
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/slots"
)

// A hash knows when its own fields expire. To find the hashes, a database that has
// any keeps their places in heaps, by a time before which none of their fields expires.
// A place is a Cursor, so it needs no name, and keys of equal hash share one.

const (
	fieldHeaps = 64
	// placeBytes is about what a place takes in its heap and in the heap's map.
	placeBytes = 56
)

type fieldIndex struct {
	hashes atomic.Int64
	heaps  [fieldHeaps]fieldHeap
}

// fieldHeap is a binary heap. Its lock is taken after a slot's.
type fieldHeap struct {
	mu        sync.Mutex
	places    []duePlace
	positions map[Cursor]int
}

type duePlace struct {
	place  Cursor
	due    int64
	hashes int
}

func (x *fieldIndex) heapOf(slot slots.Slot) *fieldHeap { return &x.heaps[slot%fieldHeaps] }

func (e Entry) place() Cursor { return SlotStart(e.table.slot()).at(hashOf(e.word)) }

// HasExpiringFields reports whether the entry is a hash in which some field has an expiry time.
func (e Entry) HasExpiringFields() bool {
	return e.block().has(flagExpiringFields) && e.Kind() == types.Hash
}

// noteFields follows a change to an entry, after which its first field expires at first, or none does.
func (db *DB) noteFields(e Entry, had bool, first int64) {
	has := first != NoExpiry
	if e.Kind() == types.Hash {
		e.block().setFlag(flagExpiringFields, has)
	}
	switch {
	case has && had:
		db.indexFields(e, 0, first)
	case has:
		db.indexFields(e, 1, first)
	case had:
		db.indexFields(e, -1, never)
	}
}

func (db *DB) indexFields(e Entry, change int, due int64) {
	if db.fields.Load() == nil {
		db.fields.CompareAndSwap(nil, new(fieldIndex))
	}
	x, place := db.fields.Load(), e.place()
	if change != 0 {
		x.hashes.Add(int64(change))
		db.store.objectBytes.Add(int64(change) * placeBytes)
	}
	h := x.heapOf(place.Slot())
	h.mu.Lock()
	defer h.mu.Unlock()
	i, found := h.positions[place]
	if !found {
		if h.positions == nil {
			h.positions = map[Cursor]int{}
		}
		i, h.places = len(h.places), append(h.places, duePlace{place: place, due: never})
	}
	switch p := &h.places[i]; {
	case p.hashes+change == 0:
		h.remove(i)
	case due < p.due:
		p.hashes, p.due = p.hashes+change, due
		h.fix(i)
	default:
		p.hashes += change
	}
}

func (h *fieldHeap) remove(i int) {
	last := len(h.places) - 1
	delete(h.positions, h.places[i].place)
	h.places[i], h.places = h.places[last], h.places[:last]
	if i < last {
		h.fix(i)
	}
	if last < cap(h.places)/4 { // neither a slice nor a map shrinks by itself
		h.places, h.positions = append([]duePlace(nil), h.places...), make(map[Cursor]int, last)
		for i, p := range h.places {
			h.positions[p.place] = i
		}
	}
}

// fix moves a place whose time has changed to where it belongs.
func (h *fieldHeap) fix(i int) {
	moving := h.places[i]
	for {
		next := 2*i + 1
		if next+1 < len(h.places) && h.places[next+1].due < h.places[next].due {
			next++
		}
		if parent := (i - 1) / 2; i > 0 && moving.due < h.places[parent].due {
			next = parent
		} else if next >= len(h.places) || h.places[next].due >= moving.due {
			break
		}
		h.places[i], h.places[next] = h.places[next], moving
		h.positions[h.places[i].place], i = i, next
	}
	h.positions[moving.place] = i
}

// ExpiringHashes returns how many hashes have expiring fields. It needs no lock.
func (db *DB) ExpiringHashes() int {
	if x := db.fields.Load(); x != nil {
		return int(x.hashes.Load())
	}
	return 0
}

// NextDueFields returns a place where a field may have expired by now. Given the
// last such place, it takes the heaps in turn. It needs no lock.
func (db *DB) NextDueFields(last Cursor, now int64) (place Cursor, found bool) {
	for i := slots.Slot(1); i <= fieldHeaps && !found && db.ExpiringHashes() > 0; i++ {
		h := db.fields.Load().heapOf(last.Slot() + i)
		h.mu.Lock()
		if found = len(h.places) > 0 && now > h.places[0].due; found {
			place = h.places[0].place
		}
		h.mu.Unlock()
	}
	return place, found
}

// ExpiringHashesAt appends the hashes with expiring fields at a place, whose slot the caller has locked.
func (db *DB) ExpiringHashesAt(dst []Entry, place Cursor) []Entry {
	found, _ := db.scan(dst, place, 1, anyWord)
	for _, e := range found[len(dst):] {
		if e.place() == place && e.HasExpiringFields() {
			dst = append(dst, e)
		}
	}
	return dst
}

// PostponeFields keeps NextDueFields from returning a place, which it has returned, until a time has passed.
func (db *DB) PostponeFields(place Cursor, until int64) {
	h := db.fields.Load().heapOf(place.Slot())
	h.mu.Lock()
	defer h.mu.Unlock()
	if i, found := h.positions[place]; found {
		h.places[i].due = until
		h.fix(i)
	}
}
