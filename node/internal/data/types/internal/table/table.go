// Package table is the hash table of large hashes, sets and sorted sets.
//
// It uses extendible hashing. The top 32 bits of a key's hash are its position,
// and a directory maps the leading bits of a position to a segment of at most
// maxPairs pairs. A full segment splits and two sparse siblings merge, so no
// write rehashes more than one segment.
//
// A segment may be written only by a table of its own generation. Clone moves
// both tables to a new generation, so each copies a segment before first
// writing to it.
package table

import (
	"math/bits"
	"slices"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/record"
)

const (
	positionBits = 32
	positions    = 1 << positionBits
	tableBytes   = 96 // the size of a Table
)

// Table maps byte strings to byte strings. The slices that it returns are
// valid until it changes.
type Table struct {
	directory  []uint32 // 1<<depth indexes into segments
	segments   []*segment
	depth      uint8
	expected   uint8 // the pairs that NewFor expects in a segment
	deepest    int32 // how many segments have the directory's depth
	count      int
	bytes      int // the sum of the segments' sizes
	generation uint64
}

// New returns an empty table.
func New() *Table {
	first := &segment{slots: make([]record.Ref, minSlots)}
	return &Table{
		directory: []uint32{0},
		segments:  []*segment{first},
		deepest:   1,
		bytes:     first.size(),
	}
}

// NewFor returns an empty table that has been split already, for pairs that are about to be added.
func NewFor(pairs int) *Table {
	if pairs <= maxPairs {
		return New()
	}
	t := &Table{depth: uint8(bits.Len(uint((pairs - 1) / maxPairs)))}
	t.expected = uint8(pairs >> t.depth)
	t.directory, t.segments, t.deepest = make([]uint32, 1<<t.depth), make([]*segment, 1<<t.depth), 1<<t.depth
	for i := range t.segments {
		s := &segment{slots: make([]record.Ref, slotsFor(int(t.expected)*9/8)), depth: t.depth, start: uint32(i) << (positionBits - t.depth)}
		t.directory[i], t.segments[i] = uint32(i), s
		t.bytes += s.size()
	}
	return t
}

// Len returns the number of pairs.
func (t *Table) Len() int { return t.count }

// Size implements types.Object.
func (t *Table) Size() int { return tableBytes + 4*cap(t.directory) + 8*cap(t.segments) + t.bytes }

// Clone implements types.Object.
func (t *Table) Clone() types.Object { return t.Fork() }

// Fork is Clone with a concrete result.
func (t *Table) Fork() *Table {
	t.generation++
	clone := *t
	clone.directory, clone.segments = slices.Clone(t.directory), slices.Clone(t.segments)
	return &clone
}

// Get returns the value of a key.
func (t *Table) Get(key []byte) (value []byte, found bool) {
	h := hashOf(key)
	s := t.segments[t.indexAt(h.position())]
	slot, found := s.find(h, key)
	if !found {
		return nil, false
	}
	_, value = s.heap.Get(s.slots[slot])
	return value, true
}

// FindByHash returns a key that has some packed.Hash, and a value of some length.
func (t *Table) FindByHash(keyHash uint64, valueLen int) (key []byte, found bool) {
	h := hash(keyHash)
	s := t.segments[t.indexAt(h.position())]
	tag := s.tag(h)
	for slot := s.home(tag); s.slots[slot] != 0; slot = s.next(slot) {
		if r := s.slots[slot]; r.Tag() == tag {
			if key, value := s.heap.Get(r); len(value) == valueLen && hashOf(key) == h {
				return key, true
			}
		}
	}
	return nil, false
}

// Set stores a copy of a pair and reports whether the key is new. Neither
// argument may point into the table.
func (t *Table) Set(key, value []byte) (added bool) {
	h := hashOf(key)
	index := t.indexAt(h.position())
	slot, found := t.segments[index].find(h, key)
	if found {
		t.replace(index, slot, key, value)
	} else {
		t.add(h, index, key, value)
	}
	return !found
}

// SetIfMissing is Set for a new key, and Get for any other.
func (t *Table) SetIfMissing(key, value []byte) (old []byte, found bool) {
	h := hashOf(key)
	index := t.indexAt(h.position())
	s := t.segments[index]
	slot, found := s.find(h, key)
	if found {
		_, old = s.heap.Get(s.slots[slot])
	} else {
		t.add(h, index, key, value)
	}
	return old, found
}

func (t *Table) add(h hash, index uint32, key, value []byte) {
	for t.segments[index].count == maxPairs {
		t.split(index)
		index = t.indexAt(h.position())
	}
	s := t.writable(index)
	before := s.size()
	if int(s.count) == capacity(len(s.slots)) {
		s.fit(s.count + 1)
	}
	if s.count == 0 {
		s.heap.Expect(s.slots, int(t.expected), key, value)
	}
	s.place(s.heap.Add(s.slots, key, value).WithTag(s.tag(h)))
	t.bytes += s.size() - before
	t.count++
}

func (t *Table) replace(index uint32, slot int, key, value []byte) {
	s := t.segments[index]
	r := s.slots[slot]
	if _, old := s.heap.Get(r); string(old) == string(value) {
		return
	}
	if s = t.writable(index); s.heap.Overwrite(r, value) {
		return
	}
	before := s.size()
	s.heap.Remove(r)
	s.slots[slot] = 0
	s.slots[slot] = s.heap.Add(s.slots, key, value).WithTag(r.Tag())
	s.heap.Trim(s.slots)
	t.bytes += s.size() - before
}

// Delete removes a key, which may point into the table, and reports whether it
// was there.
func (t *Table) Delete(key []byte) bool {
	h := hashOf(key)
	index := t.indexAt(h.position())
	slot, found := t.segments[index].find(h, key)
	if !found {
		return false
	}
	s := t.writable(index)
	before := s.size()
	s.remove(slot)
	s.fit(s.count)
	s.heap.Trim(s.slots)
	t.bytes += s.size() - before
	t.count--
	for t.merge(h.position()) {
		continue
	}
	return true
}

// Each visits every pair until visit returns false.
func (t *Table) Each(visit func(key, value []byte) bool) {
	for _, s := range t.segments {
		for _, r := range s.slots {
			if r != 0 && !visit(s.heap.Get(r)) {
				return
			}
		}
	}
}

type hash uint64

func hashOf(key []byte) hash { return hash(packed.Hash(key)) }

func (h hash) position() uint32 { return uint32(h >> positionBits) }

func (t *Table) indexAt(position uint32) uint32 {
	return t.directory[uint64(position)>>(positionBits-t.depth)]
}

// writable returns a segment for writing.
func (t *Table) writable(index uint32) *segment {
	if s := t.segments[index]; s.generation != t.generation {
		t.segments[index] = s.clone(t.generation)
	}
	return t.segments[index]
}
