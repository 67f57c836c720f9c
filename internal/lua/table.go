package lua

import (
	"hash/maphash"
	"iter"
	"math"
)

// Table is a Lua table. Its elements from 1 on are an array, which may have holes, and its other
// fields are a hash table. The key after the array's last is never in the hash table.
type Table struct {
	array []Value
	// nodes has a length that is a power of two, or zero. The first used of them are the fields
	// in the order in which they were made. A removed field keeps its key, so that next finds it.
	nodes []node
	meta  *Table
	used  uint32
	// ReadOnly makes every change by a program an error.
	ReadOnly bool
	// OfProxy marks a metatable that newproxy has made, the only kind that it may use again.
	OfProxy bool
}

// node is a field, and also the bucket of the same number. Links count from 1, and zero ends a chain.
type node struct {
	key, value Value
	first      uint32 // of this bucket
	next       uint32 // in this field's bucket
}

// hashSeed is the same for every State, since they share the constants of chunks.
var hashSeed = maphash.MakeSeed()

// Key is String for a name that is looked up often: it has its hash already.
func Key(name string) Value { return String(name).withHash(maphash.String(hashSeed, name)) }

// hashed returns a key as a node keeps it, and its hash.
func hashed(key Value) (Value, uint) {
	bits := uint64(key.address())
	switch {
	case key.IsNumber():
		bits = math.Float64bits(key.Float() + 0) // the sum turns -0 into 0
	case key.IsString():
		if key.stringHash() == 0 {
			key = Key(key.text())
		}
		return key, key.stringHash()
	}
	const spread = 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>32) * spread
	return key, uint((bits ^ bits>>32) * spread >> 32)
}

// find returns the node of a key that hashed has given, or nil.
func (t *Table) find(key Value, hash uint) *node {
	if len(t.nodes) == 0 {
		return nil
	}
	for link := t.nodes[hash&uint(len(t.nodes)-1)].first; link != 0; {
		n := &t.nodes[link-1]
		if key.IsNumber() {
			if n.key.IsNumber() && n.key.Float() == key.Float() {
				return n
			}
		} else if n.key.n == key.n && (n.key.identical(key) || key.IsString() && n.key.IsString() && n.key.text() == key.text()) {
			return n
		}
		link = n.next
	}
	return nil
}

// findConstant is a find for a string with a hash, small enough to be inlined. It compares no bytes,
// so the node is the string's only if its key is identical. If it is nil, the table lacks the string.
func (t *Table) findConstant(key Value) *node {
	if bucket := key.stringHash() & uint(len(t.nodes)-1); bucket < uint(len(t.nodes)) {
		for link := t.nodes[bucket].first; link != 0; {
			n := &t.nodes[link-1]
			if n.key.n == key.n {
				return n
			}
			link = n.next
		}
	}
	return nil
}

// offset returns where a number would be in an array. It is beyond any array unless the number is 1 or more, and whole.
func offset(n float64) uint {
	if i := int(n); float64(i) == n {
		return uint(i - 1)
	}
	return math.MaxUint
}

// Get returns t[key], without metamethods.
func (t *Table) Get(key Value) Value {
	if key.IsNumber() {
		if i := offset(key.Float()); i < uint(len(t.array)) {
			return t.array[i]
		}
	}
	if t.used != 0 {
		if n := t.find(hashed(key)); n != nil {
			return n.value
		}
	}
	return Value{}
}

// At is Get for an integer.
func (t *Table) At(i int) Value {
	if uint(i-1) < uint(len(t.array)) {
		return t.array[i-1]
	}
	return t.Get(Int(i))
}

// Field is Get for a string.
func (t *Table) Field(name string) Value { return t.Get(String(name)) }

// Len returns #t, which is the last border in the array.
func (t *Table) Len() int {
	for n := len(t.array); n > 0 && t.array[n-1].IsNil(); n-- {
		t.array = t.array[:n-1]
	}
	return len(t.array)
}

// Elements returns the values from 1 to Len. They may be changed in place until the table next is.
func (t *Table) Elements() []Value { return t.array[:t.Len()] }

// HasFields reports whether the table may have keys beside those of its Elements.
func (t *Table) HasFields() bool { return t.used != 0 }

// firstNode is the position of the first field. Those before it are the array's.
const firstNode = 1 << 40

// entryFrom returns the first entry at or after a position, and the position after that. At the end the key is nil.
func (t *Table) entryFrom(position int) (key, value Value, next int) {
	for ; position < len(t.array); position++ {
		if value = t.array[position]; !value.IsNil() {
			return Int(position + 1), value, position + 1
		}
	}
	for i := max(position-firstNode, 0); i < int(t.used); i++ {
		if n := &t.nodes[i]; !n.value.IsNil() {
			return n.key, n.value, firstNode + i + 1
		}
	}
	return Value{}, Value{}, firstNode + int(t.used)
}

// advance is entryFrom, and counts the holes that it passes as work.
func (s *State) advance(t *Table, position int) (key, value Value, next int) {
	key, value, next = t.entryFrom(position)
	if position < firstNode && next >= firstNode {
		s.Step(max(len(t.array)-position, 0) + next - firstNode)
	} else {
		s.Step(max(next-position, 1))
	}
	return key, value, next
}

// Pairs yields a table's elements, and then its fields in the order in which they were made.
func (s *State) Pairs(t *Table) iter.Seq2[Value, Value] {
	return func(yield func(key, value Value) bool) {
		for position := 0; ; {
			key, value, next := s.advance(t, position)
			if position = next; key.IsNil() || !yield(key, value) {
				return
			}
		}
	}
}

// Next returns the entry after a key, or the first for nil. At the end it returns a nil key.
func (t *Thread) Next(table *Table, key Value) (nextKey, value Value) {
	position, ok := table.positionAfter(key)
	if !ok {
		t.raise("invalid key to 'next'")
	}
	t.State.scanKey(key)
	nextKey, value, _ = t.State.advance(table, position)
	return nextKey, value
}

func (t *Table) positionAfter(key Value) (position int, ok bool) {
	i := uint(math.MaxUint)
	if key.IsNumber() {
		i = offset(key.Float())
	}
	if key.IsNil() || i < uint(len(t.array)) {
		return int(i + 1), true
	}
	key, hash := hashed(key)
	if n := t.find(key, hash); n != nil {
		link := t.nodes[hash&uint(len(t.nodes)-1)].first
		for &t.nodes[link-1] != n {
			link = t.nodes[link-1].next
		}
		return firstNode + int(link), true
	}
	return firstNode, i < uint(cap(t.array)) // Len has cut the array short since
}
