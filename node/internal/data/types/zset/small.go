package zset

import "github.com/slotd/slotd/node/internal/data/types/internal/packed"

// stride is the number of packed items for each member.
const stride = 2

// small is a sorted set that Redis would keep in a listpack: members and scores
// alternate as packed items, in order.
type small struct {
	packed.Items
	digits packed.Digits // of the member last returned
}

func (s *small) len() int { return s.Len() / stride }

// find returns the place of a member, its score, and the place of the next one.
func (s *small) find(member *packed.Item) (at packed.Cursor, score float64, next packed.Cursor, found bool) {
	if at, found = s.Find(packed.Cursor{}, stride, member); found {
		score, next = s.scoreAt(at.After(member))
	}
	return at, score, next, found
}

func (s *small) scoreAt(c packed.Cursor) (float64, packed.Cursor) {
	n, raw, next := s.Number(c)
	if raw == nil {
		return float64(n), next
	}
	return unpackFraction(raw), next
}

func (s *small) at(c packed.Cursor) (member []byte, score float64, next packed.Cursor) {
	member, c = s.Text(c, &s.digits)
	score, next = s.scoreAt(c)
	return member, score, next
}

// follows reports whether a cut lies after the member at a place, and returns the next place.
func (s *small) follows(c *cut, at packed.Cursor) (_ bool, next packed.Cursor) {
	score, next := s.scoreAt(s.Next(at))
	if score != c.score {
		return score < c.score, next
	}
	var digits packed.Digits // the cut's member may lie in s.digits
	member, _ := s.Text(at, &digits)
	return c.follows(score, member), next
}

// seek returns the place of the first member after a cut. Passing an item costs far
// less than reading it, so the search halves the range although it has to walk.
func (s *small) seek(c *cut) (at packed.Cursor) {
	left := s.len()
	if left == 0 {
		return at
	}
	if last, _ := s.follows(c, s.Back(s.End(), stride)); last {
		return s.End()
	}
	for left--; left > 0; {
		half := left / 2
		if passed, next := s.follows(c, s.Skip(at, half*stride)); passed {
			at, left = next, left-half-1
		} else {
			left = half
		}
	}
	return at
}

func (s *small) insert(at packed.Cursor, member *packed.Item, score float64) {
	var room scoreBytes
	item := room.item(score)
	s.Replace(at, at, member, &item)
}

func (s *small) ascend(from, to int, yield func([]byte, float64) bool) {
	for c := s.Seek(from * stride); from < to; from++ {
		member, score, next := s.at(c)
		if c = next; !yield(member, score) {
			return
		}
	}
}

func (s *small) descend(from, to int, yield func([]byte, float64) bool) {
	for c := s.Seek(to * stride); from < to; to-- {
		c = s.Back(c, stride)
		if member, score, _ := s.at(c); !yield(member, score) {
			return
		}
	}
}
