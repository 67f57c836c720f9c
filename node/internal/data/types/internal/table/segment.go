package table

import (
	"slices"

	"github.com/slotd/slotd/node/internal/data/types/internal/record"
)

const (
	minSlots = 8
	maxSlots = 256
	// A segment splits at maxPairs, and two merge when they hold half of that.
	maxPairs   = maxSlots * 25 / 32
	mergePairs = maxPairs / 2

	segmentBytes = 112 // the size of a segment
	slotBytes    = 4
)

// segment holds the pairs whose positions share their first depth bits, in a
// table with linear probing. A slot's tag is the next 16 bits of its key's hash,
// and the tag's low bits are its home. So neither moving slots nor scanning reads keys.
type segment struct {
	slots      []record.Ref
	count      int32
	depth      uint8
	heap       record.Heap
	generation uint64
	start      uint32 // the lowest position covered
}

func (s *segment) size() int { return segmentBytes + len(s.slots)*slotBytes + s.heap.Size() }

// span returns the number of positions covered.
func (s *segment) span() uint64 { return positions >> s.depth }

func (s *segment) tag(h hash) uint16 { return uint16(h << (s.depth & 63) >> 48) }

func (s *segment) clone(generation uint64) *segment {
	clone := *s
	clone.slots, clone.heap, clone.generation = slices.Clone(s.slots), s.heap.Clone(), generation
	return &clone
}

// find returns the slot that holds a key, or else the free one it would take.
func (s *segment) find(h hash, key []byte) (slot int, found bool) {
	tag, mask := s.tag(h), len(s.slots)-1
	for slot = int(tag) & mask; ; slot = (slot + 1) & mask {
		r := s.slots[slot]
		if r == 0 {
			return slot, false
		}
		if r.Tag() == tag && string(s.heap.Key(r)) == string(key) {
			return slot, true
		}
	}
}

// place links a record whose key is not in the segment.
func (s *segment) place(r record.Ref) {
	mask := len(s.slots) - 1
	slot := int(r.Tag()) & mask
	for s.slots[slot] != 0 {
		slot = (slot + 1) & mask
	}
	s.slots[slot] = r
	s.count++
}

// remove frees a slot and shifts back those that probed past it.
func (s *segment) remove(hole int) {
	s.heap.Remove(s.slots[hole])
	mask := len(s.slots) - 1
	for slot := (hole + 1) & mask; s.slots[slot] != 0; slot = (slot + 1) & mask {
		if r := s.slots[slot]; (slot-int(r.Tag()))&mask >= (slot-hole)&mask {
			s.slots[hole], hole = r, slot
		}
	}
	s.slots[hole] = 0
	s.count--
}

// fit resizes the slots if count pairs would crowd them or leave them sparse.
func (s *segment) fit(count int32) {
	if int(count) <= capacity(len(s.slots)) && (int(count)*8 > len(s.slots) || len(s.slots) == minSlots) {
		return
	}
	size := minSlots
	for capacity(size) < int(count) {
		size *= 2
	}
	old := s.slots
	s.slots, s.count = make([]record.Ref, size), 0
	for _, r := range old {
		if r != 0 {
			s.place(r)
		}
	}
}

func capacity(slots int) int { return slots * maxPairs / maxSlots }
