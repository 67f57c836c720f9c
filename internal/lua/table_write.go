package lua

import (
	"math"
	"math/bits"
)

// minSparse is the size from which a part of a table is checked for being the wrong place for its integer keys.
const minSparse = 64

// NewTable returns a table with room for elements and for fields.
func (s *State) NewTable(elements, fields int) *Table {
	if fields > 1 {
		fields = 1 << bits.Len(uint(fields-1))
	}
	s.Charge(tableBytes + elements*valueBytes + fields*nodeBytes)
	switch {
	case fields == 0 && elements > 0 && elements <= 2:
		t, room := withRoom[[2]Value]()
		t.array = room[:0:elements]
		return t
	case fields == 0 && elements > 0 && elements <= maxSharedRoom:
		t, room := withRoom[[maxSharedRoom]Value]()
		t.array = room[:0:elements]
		return t
	case elements == 0 && fields == 1:
		t, room := withRoom[[1]node]()
		t.nodes = room[:]
		return t
	case elements == 0 && fields == 2:
		t, room := withRoom[[2]node]()
		t.nodes = room[:]
		return t
	case elements == 0 && fields == maxSharedRoom:
		t, room := withRoom[[maxSharedRoom]node]()
		t.nodes = room[:]
		return t
	}
	t := new(Table)
	if elements > 0 {
		t.array = make([]Value, 0, elements)
	}
	if fields > 0 {
		t.nodes = make([]node, fields)
	}
	return t
}

// maxSharedRoom is the size of the largest part that shares its table's allocation. Such a part
// lives as long as the table, so it is cleared when the table outgrows it.
const maxSharedRoom = 4

func withRoom[Room [2]Value | [maxSharedRoom]Value | [1]node | [2]node | [maxSharedRoom]node]() (*Table, *Room) {
	both := new(struct {
		table Table
		room  Room
	})
	return &both.table, &both.room
}

// Record returns a table of one field.
func (s *State) Record(key, value Value) *Table {
	t := s.NewTable(0, 1)
	s.Set(t, key, value)
	return t
}

// SetField is Set for a name.
func (s *State) SetField(t *Table, name string, value Value) { s.Set(t, String(name), value) }

// SetAt is Set for an integer.
func (s *State) SetAt(t *Table, i int, value Value) {
	if uint(i-1) < uint(len(t.array)) {
		t.array[i-1] = value
	} else {
		s.Set(t, Int(i), value)
	}
}

// Set assigns to t[key] without metamethods, even if the table is read-only. The key is neither nil nor NaN.
func (s *State) Set(t *Table, key, value Value) {
	if key.IsNumber() {
		switch i := offset(key.Float()); {
		case i < uint(len(t.array)):
			t.array[i] = value
			return
		case i == uint(len(t.array)) && !value.IsNil() && (len(t.array) < cap(t.array) || !s.spill(t)):
			s.Append(t, value)
			return
		}
	}
	key, hash := hashed(key)
	switch n := t.find(key, hash); {
	case n != nil:
		n.value = value
	case value.IsNil():
	case int(t.used) == len(t.nodes):
		s.rehash(t, 1)
		s.Set(t, key, value) // which may belong in the array now
	default:
		t.link(key, hash, value)
	}
}

// Append adds a value at the end of a table's array, even if it is nil.
func (s *State) Append(t *Table, value Value) {
	for {
		n := len(t.array)
		if n == cap(t.array) {
			s.growArray(t, max(2*n, 4))
		}
		t.array = t.array[:n+1]
		if t.array[n] = value; t.used == 0 {
			return
		}
		if value = t.take(n + 2); value.IsNil() {
			return
		}
	}
}

// take removes an integer key from the hash table, and returns its value.
func (t *Table) take(i int) (value Value) {
	if n := t.find(hashed(Int(i))); n != nil {
		value = n.value
		n.forget()
	}
	return value
}

// forget removes a field, and gives it a key that nothing finds.
func (n *node) forget() { n.key, n.value = Number(math.NaN()), Value{} }

func (t *Table) link(key Value, hash uint, value Value) {
	n, bucket := &t.nodes[t.used], &t.nodes[hash&uint(len(t.nodes)-1)]
	t.used++
	n.key, n.value, n.next, bucket.first = key, value, bucket.first, t.used
}

func (s *State) growArray(t *Table, room int) {
	s.Charge(room * valueBytes)
	old := t.array
	if t.array = append(make([]Value, 0, room), old...); len(old) <= maxSharedRoom {
		clear(old)
	}
}

// extend lengthens the array to n, with any values that the hash table has for it.
func (s *State) extend(t *Table, n int) {
	if n > cap(t.array) {
		s.growArray(t, max(n, 2*len(t.array)))
	}
	if t.used == 0 {
		t.array = t.array[:max(n, len(t.array))]
	}
	for len(t.array) < n {
		s.Append(t, Value{})
	}
}

// spill moves a full array into the hash table if it is mostly holes, as a queue's becomes. It reports whether it did.
func (s *State) spill(t *Table) bool {
	if len(t.array) < minSparse || !t.array[0].IsNil() {
		return false
	}
	count := 0
	for i := range t.array {
		if !t.array[i].IsNil() {
			count++
		}
	}
	if count > len(t.array)/4 {
		return false
	}
	s.resize(t, int(t.used)+count+1)
	for i, value := range t.array {
		if !value.IsNil() {
			key, hash := hashed(Int(i + 1))
			t.link(key, hash, value)
		}
	}
	t.array = nil
	return true
}

// rehash makes room for more fields. Integer keys that would fill half of what they add to the array go there.
func (s *State) rehash(t *Table, more int) {
	live, integers, last := 0, 0, uint(0)
	for i := range t.nodes[:t.used] {
		if n := &t.nodes[i]; !n.value.IsNil() {
			if live++; n.key.IsNumber() && offset(n.key.Float()) < firstNode {
				integers, last = integers+1, max(last, offset(n.key.Float())+1)
			}
		}
	}
	if integers >= minSparse/2 && int(last)-len(t.array) <= 2*integers {
		s.extend(t, int(last))
		live -= integers
	}
	s.resize(t, live+live/4+more)
}

func (s *State) resize(t *Table, least int) {
	const nodesPerPage = 4096 / nodeBytes
	room := 1 << bits.Len(uint(max(least, 4)-1))
	s.Charge(room * nodeBytes)
	old := t.nodes[:t.used]
	t.nodes, t.used = make([]node, room), 0
	for i := 0; i < room; i += nodesPerPage {
		t.nodes[i].next = 0 // a fresh page that is read before it is written faults twice
	}
	for i := range old {
		if n := &old[i]; !n.value.IsNil() {
			if n.key.IsString() {
				t.link(n.key, n.key.stringHash(), n.value)
			} else {
				key, hash := hashed(n.key)
				t.link(key, hash, n.value)
			}
		}
	}
	if len(old) <= maxSharedRoom {
		clear(old)
	}
}

// Clear empties a table of its elements, and keeps their room.
func (t *Table) Clear() {
	clear(t.array)
	t.array = t.array[:0]
}
