package zset

import (
	"sort"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// Rank returns the number of members before a member, and its score.
func (s *Set) Rank(member []byte) (rank int, score float64, found bool) {
	switch s.form {
	case inSmall:
		var item packed.Item
		item.Set(member)
		if at, score, _, found := s.small.find(&item); found {
			return at.Index / stride, score, true
		}
	case inMedium:
		if rank, encoded := s.medium.Find(packed.Print(member), member); rank >= 0 {
			return rank, decodeScore(encoded), true
		}
	default:
		if score, found := s.large.score(member); found {
			return s.large.order.rank(&cut{score: score, member: member}), score, true
		}
	}
	return 0, 0, false
}

// CountBelow returns the number of members whose score is less than the given
// one, or with orEqual, no greater. Two such counts are the ranks between which
// a range of scores lies.
func (s *Set) CountBelow(score float64, orEqual bool) int {
	return s.rank(&cut{score: score, afterScore: orEqual})
}

// CountBefore is CountBelow for the members' bytes. It has a meaning only if
// those rise with the rank, as they do when all scores are equal.
func (s *Set) CountBefore(member []byte, orEqual bool) int {
	isBefore := func(m []byte) bool { return string(m) < string(member) || orEqual && string(m) == string(member) }
	count := 0
	switch {
	case s.form == inSmall:
		var digits packed.Digits
		for c := (packed.Cursor{}); count < s.small.len(); count++ {
			m, next := s.small.Text(c, &digits)
			if c = s.small.Next(next); !isBefore(m) {
				break
			}
		}
		return count
	case s.form == inMedium || s.Len() == 0:
		return sort.Search(s.Len(), func(rank int) bool {
			m, _ := s.medium.At(rank)
			return !isBefore(m)
		})
	}
	tree := &s.large.order.tree
	_, first, _ := tree.Locate(0)
	at := cut{score: first.scores[0], member: member}
	if orEqual { // the least string above the member
		at.member = append(append(make([]byte, 0, 64), member...), 0)
	}
	count = s.large.order.rank(&at)
	if _, last, i := tree.Locate(s.Len() - 1); last.scores[i] == at.score {
		return count
	}
	isPast := func(rank int) bool {
		_, l, i := tree.Locate(rank)
		return !isBefore(s.large.order.member(l, i))
	}
	if count == s.Len() || isPast(count) {
		return count
	}
	return count + sort.Search(s.Len()-count, func(i int) bool { return isPast(count + i) })
}

func (s *Set) rank(c *cut) int {
	switch s.form {
	case inSmall:
		return s.small.seek(c).Index / stride
	case inMedium:
		return s.medium.rank(c)
	default:
		return s.large.order.rank(c)
	}
}
