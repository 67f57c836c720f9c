package zsetcmd

import (
	"math"
	"slices"

	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/data/types/zset"
)

// operand is an input of a union, an intersection or a difference: a sorted set,
// or a set whose members all score one.
type operand struct {
	sorted *zset.Set
	plain  *set.Set
	weight float64
}

// Len returns the number of members.
func (o operand) Len() int {
	if o.plain != nil {
		return o.plain.Len()
	}
	return o.sorted.Len()
}

// score returns a member's weighted score.
func (o operand) score(member []byte) (score float64, found bool) {
	if o.plain != nil {
		return o.weight, o.plain.Contains(member)
	}
	score, found = o.sorted.Score(member)
	return score * o.weight, found
}

// each yields every member with its weighted score.
func (o operand) each(yield func(member []byte, score float64) bool) {
	if o.plain != nil {
		o.plain.All()(func(member []byte) bool { return yield(member, o.weight) })
		return
	}
	o.sorted.All()(func(member []byte, score float64) bool { return yield(member, zeroIfNaN(score*o.weight)) })
}

// zeroIfNaN is Redis's answer to infinity times zero, and to opposite infinities added.
func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

// aggregate combines the scores that a member has in two operands.
type aggregate func(total, score float64) float64

func sum(total, score float64) float64 { return zeroIfNaN(total + score) }

// least and greatest, unlike min and max, pass over a NaN.
func least(total, score float64) float64 {
	if score < total {
		return score
	}
	return total
}

func greatest(total, score float64) float64 {
	if score > total {
		return score
	}
	return total
}

// smallestFirst orders operands as Redis does, so that sums round as they do there.
func smallestFirst(operands []operand) {
	slices.SortStableFunc(operands, func(a, b operand) int { return a.Len() - b.Len() })
}

func union(operands []operand, combine aggregate) *result {
	smallestFirst(operands)
	expected := operands[len(operands)-1].Len()
	if len(operands) > 1 {
		expected += operands[len(operands)-2].Len()
	}
	r := newResult(expected)
	r.makeFindable(expected)
	for _, o := range operands {
		for member, score := range o.each {
			r.merge(member, score, combine)
		}
	}
	return r
}

func intersection(operands []operand, combine aggregate) *result {
	smallestFirst(operands)
	r := newResult(operands[0].Len() / 2)
	eachShared(operands, combine, func(member []byte, score float64) bool {
		r.add(member, score)
		return true
	})
	return r
}

func eachShared(operands []operand, combine aggregate, yield func(member []byte, score float64) bool) {
	smallestFirst(operands)
	operands[0].each(func(member []byte, total float64) bool {
		for _, o := range operands[1:] {
			score, found := o.score(member)
			if !found {
				return true
			}
			total = combine(total, score)
		}
		return yield(member, total)
	})
}

func difference(operands []operand, _ aggregate) *result {
	first, others := operands[0], operands[1:]
	if collection.SubtractByRemoving(first, others) {
		return differenceByRemoving(first, others)
	}
	r := newResult(first.Len() / 2)
	for member, score := range first.each {
		if !slices.ContainsFunc(others, func(o operand) bool { _, found := o.score(member); return found }) {
			r.add(member, score)
		}
	}
	return r
}

func differenceByRemoving(first operand, others []operand) *result {
	all, removed := union([]operand{first}, sum), make([]bool, first.Len())
	for _, o := range others {
		for member := range o.each {
			if _, _, index := all.find(member); index >= 0 {
				removed[index] = true
			}
		}
	}
	r := newResult(first.Len() / 2)
	for i, score := range all.scores {
		if !removed[i] {
			r.add(all.members.At(i), score)
		}
	}
	return r
}
