package set

import (
	"iter"
	"math/rand/v2"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// All yields every member.
func (s *Set) All() iter.Seq[[]byte] {
	return func(yield func(member []byte) bool) { s.each(yield) }
}

func (s *Set) each(yield func(member []byte) bool) {
	switch s.form {
	case inDict:
		s.dict.Each(func(member, _ []byte) bool { return yield(member) })
	case inIntset:
		for i := range s.integers.Len() {
			if !yield(s.integerAt(i)) {
				return
			}
		}
	default:
		s.items.Forward(packed.Cursor{}, s.items.Len(), &s.digits, yield)
	}
}

// Scan visits about count members, or all of an intset or a listpack, and returns the
// next cursor, which is zero at the start and at the end. A member that is present
// for a whole scan is visited exactly once.
func (s *Set) Scan(cursor uint64, count int, visit func(member []byte)) uint64 {
	if s.form == inDict {
		return s.dict.Scan(cursor, count, func(member, _ []byte) { visit(member) })
	}
	for member := range s.each {
		visit(member)
	}
	return 0
}

// Random returns a uniformly chosen member. The set must not be empty.
func (s *Set) Random() (member []byte) {
	switch s.form {
	case inDict:
		member, _ = s.dict.Random()
	case inIntset:
		member = s.integerAt(rand.IntN(s.integers.Len()))
	default:
		member, _ = s.items.Text(s.items.Random(1), &s.digits)
	}
	return member
}

// Sample visits n distinct members chosen uniformly, or all if there are fewer.
func (s *Set) Sample(n int, visit func(member []byte)) {
	switch s.form {
	case inDict:
		s.dict.Sample(n, func(member, _ []byte) { visit(member) })
	case inIntset:
		packed.Choose(n, s.integers.Len(), func(i int) { visit(s.integerAt(i)) })
	default:
		s.items.Sample(n, 1, func(c packed.Cursor) {
			member, _ := s.items.Text(c, &s.digits)
			visit(member)
		})
	}
}
