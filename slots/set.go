package slots

import (
	"iter"
	"math/bits"
	"strings"
)

// Set is a set of slots. The zero value is empty, assignment copies a set, and
// == compares two.
type Set struct {
	words [Count / 64]uint64
}

// SetOf returns the set that holds the given ranges.
func SetOf(ranges ...Range) Set {
	var s Set
	for _, r := range ranges {
		s.AddRange(r)
	}
	return s
}

// Has reports whether slot is in the set.
func (s *Set) Has(slot Slot) bool { return s.words[slot/64]&(1<<(slot%64)) != 0 }

// Add puts slot in the set.
func (s *Set) Add(slot Slot) { s.words[slot/64] |= 1 << (slot % 64) }

// Remove takes slot out of the set.
func (s *Set) Remove(slot Slot) { s.words[slot/64] &^= 1 << (slot % 64) }

// AddRange puts every slot of r in the set.
func (s *Set) AddRange(r Range) {
	for slot := r.First; slot <= r.Last; slot = (slot | 63) + 1 {
		length := min(r.Last, slot|63) - slot + 1
		s.words[slot/64] |= (1<<length - 1) << (slot % 64)
	}
}

// AddAll puts every slot of other in the set.
func (s *Set) AddAll(other *Set) {
	for i, w := range &other.words {
		s.words[i] |= w
	}
}

// RemoveAll takes every slot of other out of the set.
func (s *Set) RemoveAll(other *Set) {
	for i, w := range &other.words {
		s.words[i] &^= w
	}
}

// Intersect keeps only the slots that other holds too.
func (s *Set) Intersect(other *Set) {
	for i, w := range &other.words {
		s.words[i] &= w
	}
}

// IsEmpty reports whether the set holds no slot.
func (s *Set) IsEmpty() bool { return *s == Set{} }

// Len returns the number of slots in the set.
func (s *Set) Len() int {
	n := 0
	for _, w := range &s.words {
		n += bits.OnesCount64(w)
	}
	return n
}

// All yields the slots of the set in ascending order.
func (s *Set) All() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for i, w := range &s.words {
			for ; w != 0; w &= w - 1 {
				if !yield(Slot(i*64 + bits.TrailingZeros64(w))) {
					return
				}
			}
		}
	}
}

// Ranges returns the fewest ranges that make up the set, in ascending order.
func (s *Set) Ranges() []Range {
	var ranges []Range
	for slot := range s.All() {
		if n := len(ranges); n > 0 && ranges[n-1].Last+1 == slot {
			ranges[n-1].Last = slot
		} else {
			ranges = append(ranges, Range{slot, slot})
		}
	}
	return ranges
}

// String returns the set's ranges separated by spaces, as in CLUSTER NODES.
func (s *Set) String() string {
	ranges := s.Ranges()
	texts := make([]string, len(ranges))
	for i, r := range ranges {
		texts[i] = r.String()
	}
	return strings.Join(texts, " ")
}
