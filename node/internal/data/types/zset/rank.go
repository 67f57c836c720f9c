package zset

import "sort"

// Rank returns the number of members before a member, and its score.
func (s *Set) Rank(member []byte) (rank int, score float64, found bool) {
	if score, found = s.Score(member); !found {
		return 0, 0, false
	}
	return s.rank(&cut{score: score, member: member}), score, true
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
	if s.large == nil || s.Len() == 0 {
		for m := range s.All() {
			if !isBefore(m) {
				break
			}
			count++
		}
		return count
	}
	tree := &s.large.order.tree
	isPast := func(rank int) bool {
		_, l, i := tree.Locate(rank)
		return !isBefore(l.member(i))
	}
	_, first, _ := tree.Locate(0)
	// Under equal scores the answer is this rank or the next.
	count = s.rank(&cut{score: first.scores[0], member: member})
	for range 2 {
		if count == s.Len() || isPast(count) {
			return count
		}
		count++
	}
	return count + sort.Search(s.Len()-count, func(i int) bool { return isPast(count + i) })
}

func (s *Set) rank(c *cut) int {
	if s.large != nil {
		return s.large.order.rank(c)
	}
	_, rank := s.seekPacked(c)
	return rank
}

// seekPacked returns the offset and the rank of the first item after a cut.
func (s *Set) seekPacked(c *cut) (at, rank int) {
	for ; at < s.small.End(); rank++ {
		member, encoded, next := s.small.Read(at)
		if !c.follows(decodeScore(encoded), member) {
			break
		}
		at = next
	}
	return at, rank
}
