package zset

import (
	"encoding/binary"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/record"
)

const (
	maxLeafItems = 66
	// Two neighbours merge when they would make a leaf no fuller than this.
	mergeLeafItems = maxLeafItems * 3 / 4
	leafBytes      = 896 // the size of a leaf, as allocated
	manyTies       = 8
)

// leaf is a run of consecutive items. The scores lie apart from the members, so
// a search reads members only to break ties.
type leaf struct {
	members    record.Heap
	generation uint64
	floorBytes int // the length of the member in this leaf's floor
	count      int
	scores     [maxLeafItems]float64
	refs       [maxLeafItems]record.Ref
}

// newItem is a member on its way into the order.
type newItem struct {
	member []byte
	score  float64
	byHash bool // see maxShortMember
}

// floor separates a leaf from the one before: it is above every item there and
// above no item here.
type floor struct {
	score  float64
	member string
}

// floorBetween returns the shortest floor that separates two adjacent items.
func floorBetween(lowScore float64, low []byte, highScore float64, high []byte) floor {
	if lowScore != highScore {
		return floor{score: highScore}
	}
	shared := 0
	for shared < len(low) && low[shared] == high[shared] {
		shared++
	}
	return floor{highScore, string(high[:shared+1])}
}

func (l *leaf) size() int { return leafBytes + l.floorBytes + l.members.Size() }

// search returns the number of a leaf's items before a cut.
func (o *order) search(l *leaf, c *cut) int {
	// A leaf is seldom in the cache. A linear pass lets its lines load together,
	// where a binary search would wait for one after another.
	low := 0
	for low < l.count && l.scores[low] < c.score {
		low++
	}
	high := low
	for high < l.count && l.scores[high] == c.score {
		high++
	}
	if high-low > manyTies {
		l.members.Prefetch(l.refs[low:high])
	}
	for low < high {
		if middle := (low + high) >> 1; c.follows(c.score, o.member(l, middle)) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func (l *leaf) insert(i int, it *newItem) {
	var hash [8]byte
	key, value := it.member, hash[:0]
	if it.byHash {
		key, value = nil, binary.LittleEndian.AppendUint64(value, packed.Hash(it.member))
	}
	r := l.members.Add(l.refs[:l.count], key, value)
	copy(l.scores[i+1:], l.scores[i:l.count])
	copy(l.refs[i+1:], l.refs[i:l.count])
	l.scores[i], l.refs[i] = it.score, r
	l.count++
}

func (l *leaf) delete(from, to int) {
	for _, r := range l.refs[from:to] {
		l.members.Remove(r)
	}
	copy(l.scores[from:], l.scores[to:l.count])
	copy(l.refs[from:], l.refs[to:l.count])
	l.count -= to - from
}

// adopt appends the items of another leaf from an index on.
func (l *leaf) adopt(other *leaf, from int) {
	l.members.Reserve(l.refs[:l.count], other.members.LiveBytes()*(other.count-from)/other.count)
	for i := from; i < other.count; i++ {
		l.refs[l.count] = l.members.Adopt(l.refs[:l.count], &other.members, other.refs[i])
		l.scores[l.count] = other.scores[i]
		l.count++
	}
}
