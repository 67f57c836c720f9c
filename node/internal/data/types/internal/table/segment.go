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
// and its home is in proportion to the tag. So neither moving slots nor scanning reads keys.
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

func (s *segment) home(tag uint16) int { return int(tag) * len(s.slots) >> 16 }

func (s *segment) next(slot int) int {
	if slot++; slot == len(s.slots) {
		return 0
	}
	return slot
}

func (s *segment) clone(generation uint64) *segment {
	clone := *s
	clone.slots, clone.heap, clone.generation = slices.Clone(s.slots), s.heap.Clone(), generation
	return &clone
}

// find returns the slot that holds a key, or else the free one it would take.
func (s *segment) find(h hash, key []byte) (slot int, found bool) {
	tag := s.tag(h)
	for slot = s.home(tag); ; slot = s.next(slot) {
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
	slot := s.home(r.Tag())
	for s.slots[slot] != 0 {
		slot = s.next(slot)
	}
	s.slots[slot] = r
	s.count++
}

// remove frees a slot and shifts back those that probed past it.
func (s *segment) remove(hole int) {
	s.heap.Remove(s.slots[hole])
	for slot := s.next(hole); s.slots[slot] != 0; slot = s.next(slot) {
		// Unsigned distances order the slots as going back around the table does.
		if r := s.slots[slot]; uint(slot-s.home(r.Tag())) >= uint(slot-hole) {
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
	size := slotsFor(int(count))
	old := s.slots
	s.slots, s.count = make([]record.Ref, size), 0
	for _, r := range old {
		if r != 0 {
			s.place(r)
		}
	}
}

// slotsFor doubles while the slots are few, and then takes smaller steps.
func slotsFor(count int) int {
	const step = 64
	size := minSlots
	for capacity(size) < count && size < maxSlots {
		size += min(size, step)
	}
	return size
}

func capacity(slots int) int { return slots * maxPairs / maxSlots }
