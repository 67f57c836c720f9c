package setcmd

import (
	"iter"
	"slices"

	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/engine"
)

// operation fills an empty set from others.
type operation func(result *set.Set, operands []*set.Set)

func sunion(c *engine.Call) error      { return replyResult(c, union) }
func sdiff(c *engine.Call) error       { return replyResult(c, difference) }
func sunionstore(c *engine.Call) error { return storeResult(c, union) }
func sdiffstore(c *engine.Call) error  { return storeResult(c, difference) }
func sinterstore(c *engine.Call) error { return storeResult(c, intersection) }

func replyResult(c *engine.Call, op operation) error {
	operands, err := readSets(c, c.Args[1:])
	if err != nil {
		return err
	}
	result := c.Members(types.Value{})
	op(result, operands)
	replyMembers(c, result)
	return nil
}

func storeResult(c *engine.Call, op operation) error {
	operands, err := readSets(c, c.Args[2:])
	if err != nil {
		return err
	}
	result := c.Members(types.Value{})
	op(result, operands)
	collection.Store(c, c.Arg(1), result, config.NotifySet, c.Spec().Name)
	return nil
}

func sinter(c *engine.Call) error {
	operands, err := readSets(c, c.Args[1:])
	if err != nil {
		return err
	}
	start, n := c.Reply.Len(), 0
	for member := range shared(operands) {
		c.Reply.Bulk(member)
		n++
	}
	c.Reply.SetAt(start, n)
	return nil
}

func sintercard(c *engine.Call) error {
	numKeys, err := c.IntAtLeast(1, 1, collection.ErrNumKeys)
	if err != nil {
		return err
	}
	if numKeys > len(c.Args)-2 {
		return engine.Error("ERR Number of keys can't be greater than number of args")
	}
	limit := 0
	for i := 2 + numKeys; i < len(c.Args); i += 2 {
		if !c.ArgIs(i, "LIMIT") || i+1 == len(c.Args) {
			return engine.ErrSyntax
		}
		if limit, err = c.IntAtLeast(i+1, 0, "ERR LIMIT can't be negative"); err != nil {
			return err
		}
	}
	operands, err := readSets(c, c.Args[2:][:numKeys])
	if err != nil {
		return err
	}
	n := 0
	for range shared(operands) {
		if n++; n == limit {
			break
		}
	}
	c.Reply.Int(n)
	return nil
}

func readSets(c *engine.Call, keys [][]byte) (sets []*set.Set, err error) {
	sets = make([]*set.Set, len(keys))
	for i, key := range keys {
		if sets[i], err = c.ReadSet(key); err != nil {
			return nil, err
		}
	}
	return sets, nil
}

// shared yields the members that every set has. It reorders sets.
func shared(sets []*set.Set) iter.Seq[[]byte] {
	slices.SortFunc(sets, func(a, b *set.Set) int { return a.Len() - b.Len() })
	return func(yield func([]byte) bool) {
		for member := range sets[0].All() {
			lacks := func(s *set.Set) bool { return !s.Contains(member) }
			if !slices.ContainsFunc(sets[1:], lacks) && !yield(member) {
				return
			}
		}
	}
}

func intersection(result *set.Set, operands []*set.Set) {
	for member := range shared(operands) {
		result.Add(member)
	}
}

func union(result *set.Set, operands []*set.Set) {
	for _, s := range operands {
		for member := range s.All() {
			result.Add(member)
		}
	}
}

func difference(result *set.Set, operands []*set.Set) {
	first, others := operands[0], operands[1:]
	if collection.SubtractByRemoving(first, others) {
		union(result, operands[:1])
		for _, s := range others {
			for member := range s.All() {
				result.Remove(member)
			}
		}
		return
	}
	for member := range first.All() {
		if !slices.ContainsFunc(others, func(s *set.Set) bool { return s.Contains(member) }) {
			result.Add(member)
		}
	}
}
