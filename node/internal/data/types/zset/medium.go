package zset

import "github.com/slotd/slotd/node/internal/data/types/internal/packed"

// medium is a sorted set that has outgrown Redis's listpack but is still packed. A
// member's index is its rank.
type medium struct{ packed.Indexed }

func (m *medium) at(rank int) (member []byte, score float64) {
	member, encoded := m.At(rank)
	return member, decodeScore(encoded)
}

// rank returns the number of members before a cut.
func (m *medium) rank(c *cut) int {
	low, high := 0, m.Len()
	for low < high {
		middle := (low + high) >> 1
		if member, score := m.at(middle); c.follows(score, member) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// rankOfNew is rank, but tries the end first, where times and loaded members go.
func (m *medium) rankOfNew(c *cut) int {
	if n := m.Len(); n > 0 {
		if member, score := m.at(n - 1); c.follows(score, member) {
			return n
		}
	}
	return m.rank(c)
}

// add is Set.Add, but does nothing unless the member fits.
func (m *medium) add(member []byte, score float64) (old float64, existed, fits bool) {
	var room scoreBytes
	memberPrint := packed.Print(member)
	from, encoded := m.Find(memberPrint, member)
	if from < 0 {
		if fits = m.Fits(1, len(member)+len(room)); fits {
			m.Insert(m.rankOfNew(&cut{score: score, member: member}), memberPrint, member, room.encode(score))
		}
		return 0, false, fits
	}
	if old = decodeScore(encoded); old != score {
		to := m.rank(&cut{score: score, member: member})
		if to > from {
			to--
		}
		m.Replace(from, member, room.encode(score))
		m.Move(from, to)
	}
	return old, true, true
}
