package zsetcmd

import (
	"bytes"
	"hash/maphash"
	"math/bits"

	"github.com/slotd/slotd/node/internal/commands/internal/collection"
)

// result gathers the members of a union, an intersection or a difference, in no order.
type result struct {
	members collection.Texts
	scores  []float64
	longest int

	// slots, if there are any, find members by their hashes. A slot is zero, or the
	// top of a hash above one more than an index.
	slots []uint64
	seed  maphash.Seed
}

const slotIndexBits = 40

// newResult returns a result that expects so many members.
func newResult(members int) *result {
	return &result{members: collection.NewTexts(members), scores: make([]float64, 0, members)}
}

func (r *result) add(member []byte, score float64) {
	r.members.Add(member)
	r.scores, r.longest = append(r.scores, score), max(r.longest, len(member))
}

// makeFindable gives the result room to find at least so many members.
func (r *result) makeFindable(members int) {
	r.slots, r.seed = make([]uint64, 2<<bits.Len(uint(members))), maphash.MakeSeed()
	for i := range r.scores {
		slot, mark, _ := r.find(r.members.At(i))
		r.slots[slot] = mark | uint64(i+1)
	}
}

// find returns the index of a member, or else -1, the slot that it would take, and the top of its hash.
func (r *result) find(member []byte) (slot int, mark uint64, index int) {
	hash, mask := maphash.Bytes(r.seed, member), len(r.slots)-1
	mark = hash >> slotIndexBits << slotIndexBits
	for slot = int(hash) & mask; r.slots[slot] != 0; slot = (slot + 1) & mask {
		if rest := r.slots[slot] ^ mark; rest>>slotIndexBits == 0 && bytes.Equal(r.members.At(int(rest-1)), member) {
			return slot, mark, int(rest - 1)
		}
	}
	return slot, mark, -1
}

// merge adds a member to a findable result, or combines its scores.
func (r *result) merge(member []byte, score float64, combine aggregate) {
	slot, mark, index := r.find(member)
	if index >= 0 {
		r.scores[index] = combine(r.scores[index], score)
		return
	}
	r.add(member, score)
	if r.slots[slot] = mark | uint64(len(r.scores)); 2*len(r.scores) > len(r.slots) {
		r.makeFindable(len(r.scores))
	}
}

// sorted yields the members in the order of a sorted set.
func (r *result) sorted(yield func(member []byte, score float64) bool) {
	items := make([]collection.Ranked, len(r.scores))
	for i, score := range r.scores {
		items[i] = collection.Ranked{Key: collection.KeyOf(score), Index: i}
	}
	collection.SortWindow(items, 0, len(items), func(a, b int) int { return bytes.Compare(r.members.At(a), r.members.At(b)) })
	for _, item := range items {
		if !yield(r.members.At(item.Index), r.scores[item.Index]) {
			return
		}
	}
}
