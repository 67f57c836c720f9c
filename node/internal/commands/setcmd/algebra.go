package setcmd

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/engine"
)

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
	if replyIntegers(c, op, operands) {
		return nil
	}
	result := c.Members(types.Value{})
	if !op.isPairwise(operands) {
		op.fill(result, operands)
		replyMembers(c, result)
		return nil
	}
	members := op.members(operands)
	if result.KeepsOrderUpTo() >= members.Len() && members.Len() > 0 && isInteger(members.At(0)) {
		// Redis gathers the result in a set, which sorts integers for as long as it has only those.
		addAll(result, &members)
		replyMembers(c, result)
		return nil
	}
	c.Reply.Set(members.Len())
	for i := range members.Len() {
		c.Reply.Bulk(members.At(i))
	}
	return nil
}

func isInteger(member []byte) bool {
	_, ok := number.ParseInt(member)
	return ok
}

// usualIntegers is how many members of a result need no allocation.
const usualIntegers = 64

// replyIntegers replies with the result if the operands are intsets.
func replyIntegers(c *engine.Call, op operation, operands []*set.Set) (replied bool) {
	integers, ok := op.integers(operands, make([]int64, 0, usualIntegers))
	if ok {
		c.Reply.Set(len(integers))
		for _, n := range integers {
			c.Reply.BulkInt(n)
		}
	}
	return ok
}

func storeResult(c *engine.Call, op operation) error {
	operands, err := readSets(c, c.Args[2:])
	if err != nil {
		return err
	}
	result := c.Members(types.Value{})
	if integers, ok := op.integers(operands, make([]int64, 0, usualIntegers)); ok {
		result.AddIntegers(integers)
	} else {
		op.fill(result, operands)
	}
	collection.Store(c, c.Arg(1), result, config.NotifySet, c.Spec().Name)
	return nil
}

func sinter(c *engine.Call) error {
	operands, err := readSets(c, c.Args[1:])
	if err != nil {
		return err
	}
	if replyIntegers(c, intersection, operands) {
		return nil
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
	if limit == 0 {
		if integers, ok := intersection.integers(operands, make([]int64, 0, usualIntegers)); ok {
			c.Reply.Int(len(integers))
			return nil
		}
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
