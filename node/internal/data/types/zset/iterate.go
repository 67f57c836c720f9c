package zset

import "iter"

// All yields every member with its score, in order.
func (s *Set) All() iter.Seq2[[]byte, float64] { return s.Ascend(0, s.Len()) }

// Ascend yields the members with ranks in [from, to), lowest first.
func (s *Set) Ascend(from, to int) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) { s.ascend(from, to, yield) }
}

// Walk is Ascend, but yields the highest first if reverse is set.
func (s *Set) Walk(from, to int, reverse bool) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		if reverse {
			s.descend(from, to, yield)
		} else {
			s.ascend(from, to, yield)
		}
	}
}

func (s *Set) ascend(from, to int, yield func([]byte, float64) bool) {
	if s.large != nil {
		s.large.order.ascend(from, to-from, yield)
		return
	}
	for at := s.small.Skip(0, from); from < to; from++ {
		member, encoded, next := s.small.Read(at)
		if !yield(member, decodeScore(encoded)) {
			return
		}
		at = next
	}
}

func (s *Set) descend(from, to int, yield func([]byte, float64) bool) {
	if s.large != nil {
		s.large.order.descend(to-1, to-from, yield)
		return
	}
	for rank := to - 1; rank >= from; rank-- {
		member, encoded, _ := s.small.Read(s.small.Offset(rank))
		if !yield(member, decodeScore(encoded)) {
			return
		}
	}
}

// Scan visits about count members, or all of a packed set, and returns the next
// cursor, which is zero at the start and at the end. A member that is present
// for a whole scan is visited exactly once.
func (s *Set) Scan(cursor uint64, count int, visit func(member []byte, score float64)) uint64 {
	if s.large != nil {
		return s.large.scores.Scan(cursor, count, func(member, encoded []byte) { visit(member, decodeScore(encoded)) })
	}
	for member, score := range s.All() {
		visit(member, score)
	}
	return 0
}

// Random returns a uniformly chosen member. The set must not be empty.
func (s *Set) Random() (member []byte, score float64) {
	var encoded []byte
	if s.large != nil {
		member, encoded = s.large.scores.Random()
	} else {
		member, encoded = s.small.Random()
	}
	return member, decodeScore(encoded)
}

// Sample visits n distinct members chosen uniformly, or all if there are fewer.
func (s *Set) Sample(n int, visit func(member []byte, score float64)) {
	visitPair := func(member, encoded []byte) { visit(member, decodeScore(encoded)) }
	if s.large != nil {
		s.large.scores.Sample(n, visitPair)
	} else {
		s.small.Sample(n, visitPair)
	}
}
