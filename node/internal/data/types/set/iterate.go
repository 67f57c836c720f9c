package set

import (
	"iter"
	"math/rand/v2"
)

// All yields every member.
func (s *Set) All() iter.Seq[[]byte] {
	return func(yield func(member []byte) bool) { s.each(yield) }
}

func (s *Set) each(yield func(member []byte) bool) {
	yieldKey := func(member, _ []byte) bool { return yield(member) }
	switch {
	case s.large != nil:
		s.large.Each(yieldKey)
	case s.isIntset():
		for i := range s.small.Len() {
			if !yield(s.intsetMember(i)) {
				return
			}
		}
	default:
		s.small.Each(yieldKey)
	}
}

// Scan visits about count members, or all of a packed set, and returns the next
// cursor, which is zero at the start and at the end. A member that is present
// for a whole scan is visited exactly once.
func (s *Set) Scan(cursor uint64, count int, visit func(member []byte)) uint64 {
	if s.large != nil {
		return s.large.Scan(cursor, count, func(member, _ []byte) { visit(member) })
	}
	for member := range s.each {
		visit(member)
	}
	return 0
}

// Random returns a uniformly chosen member. The set must not be empty.
func (s *Set) Random() (member []byte) {
	switch {
	case s.large != nil:
		member, _ = s.large.Random()
	case s.isIntset():
		member = s.intsetMember(rand.IntN(s.small.Len()))
	default:
		member, _ = s.small.Random()
	}
	return member
}

// Sample visits n distinct members chosen uniformly, or all if there are fewer.
func (s *Set) Sample(n int, visit func(member []byte)) {
	visitKey := func(member, _ []byte) { visit(member) }
	switch {
	case s.large != nil:
		s.large.Sample(n, visitKey)
	case s.isIntset():
		for i := 0; n > 0 && i < s.small.Len(); i++ {
			if rand.IntN(s.small.Len()-i) < n {
				visit(s.intsetMember(i))
				n--
			}
		}
	default:
		s.small.Sample(n, visitKey)
	}
}
