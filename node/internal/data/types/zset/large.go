package zset

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/table"
)

// large is a sorted set on the Go heap.
type large struct {
	scores *table.Table
	order  order
}

const largeBytes = 80 // the size of a large, as allocated

// newLarge returns an empty sorted set that expects so many members.
func newLarge(members int) *large {
	scores := table.NewFor(members)
	return &large{scores, order{table: scores}}
}

// Size implements types.Object.
func (x *large) Size() int { return largeBytes + x.scores.Size() + x.order.size() }

// Clone implements types.Object.
func (x *large) Clone() types.Object {
	scores := x.scores.Fork()
	return &large{scores, x.order.fork(scores)}
}

func (x *large) score(member []byte) (score float64, found bool) {
	encoded, found := x.scores.Get(member)
	if !found {
		return 0, false
	}
	return decodeScore(encoded), true
}

func (x *large) add(member []byte, score float64) (old float64, existed bool) {
	var room markedScore
	value := x.order.valueFor(&room, member, score)
	if encoded, found := x.scores.SetIfMissing(member, value); found {
		if old, existed = decodeScore(encoded), true; old == score {
			return old, true
		}
		value = room[:len(encoded)]
		x.scores.Set(member, value)
		x.order.delete(member, old)
	}
	x.order.insert(&newItem{member, score, len(value) == markedScoreBytes})
	return old, existed
}

// append adds a member that is new, and comes after all others.
func (x *large) append(member []byte, score float64) {
	var room markedScore
	value := x.order.valueFor(&room, member, score)
	x.scores.Set(member, value)
	x.order.append(&newItem{member, score, len(value) == markedScoreBytes})
}

func (x *large) removeRange(from, to int) {
	poppingHighest := from == x.scores.Len()-1
	neighboursFollow := poppingHighest || from < table.PrefetchKeys || to-from >= table.PrefetchKeys
	x.order.deleteRange(from, to-from, func(rank int, member []byte) {
		// Members that leave an end, or in a long run, are usually followed by their
		// neighbours, in this call or in the next pop, so every few of them look ahead.
		if neighboursFollow && x.scores.Len()%table.PrefetchKeys == 0 {
			x.prefetchFrom(rank, poppingHighest)
		}
		x.scores.Delete(member)
	})
}

func (x *large) prefetchFrom(rank int, backwards bool) {
	if backwards {
		rank = max(rank+1-table.PrefetchKeys, 0)
	}
	members := make([][]byte, 0, table.PrefetchKeys)
	x.order.ascend(rank, min(table.PrefetchKeys, x.order.tree.Len()-rank), func(member []byte, _ float64) bool {
		members = append(members, member)
		return true
	})
	x.scores.Prefetch(members)
}
