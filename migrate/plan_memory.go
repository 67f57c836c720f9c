package migrate

import (
	"math"
	"slices"

	"github.com/slotd/slotd/slots"
)

// memoryTolerance is how far from its share a shard may be before anything
// moves. Sizes are estimates, and chasing their noise would never end.
const memoryTolerance = 0.02

// BalanceMemory brings each shard near its share of the bytes. Apart from
// draining, a slot moves only if that brings both its ends nearer to their shares.
func BalanceMemory(shards []Shard, bytes *[slots.Count]int64) ([]Transfer, error) {
	if totalWeight(shards) == 0 {
		return nil, errNoWeight
	}
	b := newMemoryBalance(shards, bytes)
	for slot, from := range b.owner {
		if from != Unowned && shards[from].Weight == 0 {
			b.move(slot, b.receiver(func(to int) bool { return b.excess[to] < 0 }))
		}
	}
	// Each move lowers the sum of the distances from the shares, so this ends.
	for moved := true; moved && !b.isLevel(); {
		moved = false
		for slot, from := range b.owner {
			size := float64(bytes[slot])
			helps := func(to int) bool { return size+1 < 2*min(b.excess[from], -b.excess[to]) }
			if from == Unowned || size == 0 {
				continue
			}
			if to := b.receiver(helps); helps(to) {
				b.move(slot, to)
				moved = true
			}
		}
	}
	return b.transfers(), nil
}

// memoryBalance tracks how far each shard is from its share while slots change hands.
type memoryBalance struct {
	shards        []Shard
	bytes         *[slots.Count]int64
	owner         []int // for each slot, an index into shards or Unowned
	share, excess []float64
}

func newMemoryBalance(shards []Shard, bytes *[slots.Count]int64) *memoryBalance {
	b := &memoryBalance{shards, bytes, slices.Repeat([]int{Unowned}, slots.Count), make([]float64, len(shards)), make([]float64, len(shards))}
	var total float64
	for i := range shards {
		for slot := range shards[i].Slots.All() {
			b.owner[slot] = i
			b.excess[i] += float64(bytes[slot])
		}
		total += b.excess[i]
	}
	for i := range shards {
		b.share[i] = total * shards[i].Weight / totalWeight(shards)
		b.excess[i] -= b.share[i]
	}
	return b
}

func (b *memoryBalance) move(slot, to int) {
	b.excess[b.owner[slot]] -= float64(b.bytes[slot])
	b.excess[to] += float64(b.bytes[slot])
	b.owner[slot] = to
}

// receiver returns the first shard with a weight that fits, or else the last
// with a weight. Filling one at a time keeps neighbouring slots together.
func (b *memoryBalance) receiver(fits func(int) bool) (to int) {
	for i := range b.shards {
		if b.shards[i].Weight > 0 {
			if to = i; fits(i) {
				break
			}
		}
	}
	return to
}

func (b *memoryBalance) isLevel() bool {
	for i, share := range b.share {
		if math.Abs(b.excess[i]) > memoryTolerance*share {
			return false
		}
	}
	return true
}

// transfers returns one Transfer for each pair of shards that slots go between.
func (b *memoryBalance) transfers() (list []Transfer) {
	for from := range b.shards {
		indexOf := map[int]int{} // into list, by receiver
		for slot := range b.shards[from].Slots.All() {
			to := b.owner[slot]
			if to == from {
				continue
			}
			if _, listed := indexOf[to]; !listed {
				indexOf[to], list = len(list), append(list, Transfer{From: from, To: to})
			}
			list[indexOf[to]].Slots.Add(slot)
		}
	}
	return list
}
