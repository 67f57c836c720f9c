package setcmd

import (
	"iter"
	"slices"

	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/data/types/set"
)

type operation int

const (
	union operation = iota
	intersection
	difference
)

// fewOperands is how many sets are combined pair by pair, which is quickest but grows with the square.
const fewOperands = 3

// integers returns the result in ascending order, if the operands are a few intsets.
func (op operation) integers(operands []*set.Set, room []int64) (result []int64, ok bool) {
	if len(operands) > fewOperands || slices.ContainsFunc(operands, func(s *set.Set) bool { return !s.IsIntset() }) {
		return nil, false
	}
	if op == intersection {
		smallestFirst(operands)
	}
	result = operands[0].Integers(slices.Grow(room, operands[0].Len()))
	for _, s := range operands[1:] {
		if result = s.Filter(result, op == intersection); op == union {
			result = merge(result, s.Integers(make([]int64, 0, s.Len())))
		}
	}
	return result, true
}

// merge adds b to a. Both ascend.
func merge(a, b []int64) []int64 {
	merged := slices.Grow(a, len(b))[:len(a)+len(b)]
	for i, j := len(a), len(b); j > 0; {
		if i > 0 && merged[i-1] > b[j-1] {
			merged[i+j-1], i = merged[i-1], i-1
		} else {
			merged[i+j-1], j = b[j-1], j-1
		}
	}
	return merged
}

// isPairwise reports whether the result is best found by looking each member up in the other operands.
func (op operation) isPairwise(operands []*set.Set) bool {
	switch op {
	case union:
		return len(operands) <= fewOperands
	case difference:
		return !collection.SubtractByRemoving(operands[0], operands[1:])
	default:
		return true
	}
}

// members returns a pairwise result, in the order in which Redis would add it to a set.
func (op operation) members(operands []*set.Set) collection.Texts {
	if op == intersection {
		smallestFirst(operands)
	}
	result := collection.NewTexts(operands[0].Len())
	add := func(member []byte) bool { result.Add(member); return true }
	switch op {
	case union:
		for i, s := range operands {
			lacking(s, operands[:i])(add)
		}
	case difference:
		lacking(operands[0], operands[1:])(add)
	default:
		shared(operands)(add)
	}
	return result
}

// fill gives an empty set the result.
func (op operation) fill(result *set.Set, operands []*set.Set) {
	if op.isPairwise(operands) {
		members := op.members(operands)
		addAll(result, &members)
		return
	}
	for i, s := range operands {
		for member := range s.All() {
			if op == union || i == 0 {
				result.Add(member)
			} else {
				result.Remove(member)
			}
		}
	}
}

func addAll(result *set.Set, members *collection.Texts) {
	result.Reserve(members.Len())
	for i := range members.Len() {
		result.Add(members.At(i))
	}
}

func smallestFirst(sets []*set.Set) {
	slices.SortFunc(sets, func(a, b *set.Set) int { return a.Len() - b.Len() })
}

// shared yields the members that every set has. It reorders sets.
func shared(sets []*set.Set) iter.Seq[[]byte] {
	smallestFirst(sets)
	return func(yield func([]byte) bool) {
		for member := range sets[0].All() {
			lacks := func(s *set.Set) bool { return !s.Contains(member) }
			if !slices.ContainsFunc(sets[1:], lacks) && !yield(member) {
				return
			}
		}
	}
}

// lacking yields the members of a set that none of the others has.
func lacking(s *set.Set, others []*set.Set) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for member := range s.All() {
			has := func(other *set.Set) bool { return other.Contains(member) }
			if !slices.ContainsFunc(others, has) && !yield(member) {
				return
			}
		}
	}
}
