package set

import "github.com/slotd/slotd/node/internal/data/types/internal/packed"

// These let unions and their kin work on intsets without turning the members into text.

// IsIntset reports whether the set is one, or is empty. Integers and Filter need that.
func (s *Set) IsIntset() bool { return s.form == inIntset || s.Len() == 0 }

// Integers appends the members, in ascending order.
func (s *Set) Integers(dst []int64) []int64 {
	body, width := s.integers.Body(), s.integers.width()
	for i := range s.Len() {
		dst = append(dst, packed.ReadInt(body[i*width:], width))
	}
	return dst
}

// Filter keeps, of some ascending integers, those that are members, or else those that are not.
func (s *Set) Filter(integers []int64, members bool) []int64 {
	kept, length, next := integers[:0], s.Len(), 0
	body, width := s.integers.Body(), s.integers.width()
	for _, n := range integers {
		if length > 8*len(integers) {
			next, _ = s.integers.search(n)
		}
		for next < length && packed.ReadInt(body[next*width:], width) < n {
			next++
		}
		if found := next < length && packed.ReadInt(body[next*width:], width) == n; found == members {
			kept = append(kept, n)
		}
	}
	return kept
}

// AddIntegers fills an empty set with distinct integers, which ascend.
func (s *Set) AddIntegers(integers []int64) {
	switch n := len(integers); {
	case n == 0:
	case n > s.maxIntsetLen():
		s.becomeDict(n)
		for _, member := range integers {
			s.dict.Set(s.digits.Format(member), nil)
		}
	default:
		width := max(packed.WidthOf(integers[0]), packed.WidthOf(integers[n-1]))
		s.form = inIntset
		s.integers.Load(nil)
		s.integers.widen(width)
		room := s.integers.Splice(0, 0, n*width, n)
		for i, member := range integers {
			packed.WriteInt(room[i*width:][:width], member)
		}
	}
}
