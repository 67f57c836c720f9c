package zset

import (
	"iter"
	"math/rand/v2"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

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
	switch s.form {
	case inSmall:
		s.small.ascend(from, to, yield)
	case inMedium:
		for from < to && yield(s.medium.at(from)) {
			from++
		}
	default:
		s.large.order.ascend(from, to-from, yield)
	}
}

func (s *Set) descend(from, to int, yield func([]byte, float64) bool) {
	switch s.form {
	case inSmall:
		s.small.descend(from, to, yield)
	case inMedium:
		for from < to && yield(s.medium.at(to-1)) {
			to--
		}
	default:
		s.large.order.descend(to-1, to-from, yield)
	}
}

// Scan visits about count members, or all of a listpack, and returns the next
// cursor, which is zero at the start and at the end. A member that is present
// for a whole scan is visited exactly once.
func (s *Set) Scan(cursor uint64, count int, visit func(member []byte, score float64)) uint64 {
	visitPair := func(member, encoded []byte) { visit(member, decodeScore(encoded)) }
	switch s.form {
	case inSmall:
		for member, score := range s.All() {
			visit(member, score)
		}
		return 0
	case inMedium:
		return s.medium.Scan(cursor, count, visitPair)
	default:
		return s.large.scores.Scan(cursor, count, visitPair)
	}
}

// Random returns a uniformly chosen member. The set must not be empty.
func (s *Set) Random() (member []byte, score float64) {
	switch s.form {
	case inSmall:
		member, score, _ = s.small.at(s.small.Random(stride))
		return member, score
	case inMedium:
		return s.medium.at(rand.IntN(s.medium.Len()))
	default:
		member, encoded := s.large.scores.Random()
		return member, decodeScore(encoded)
	}
}

// Sample visits n distinct members chosen uniformly, or all if there are fewer.
func (s *Set) Sample(n int, visit func(member []byte, score float64)) {
	switch s.form {
	case inSmall:
		s.small.Sample(n, stride, func(c packed.Cursor) {
			member, score, _ := s.small.at(c)
			visit(member, score)
		})
	case inMedium:
		packed.Choose(n, s.medium.Len(), func(rank int) { visit(s.medium.at(rank)) })
	default:
		s.large.scores.Sample(n, func(member, encoded []byte) { visit(member, decodeScore(encoded)) })
	}
}
