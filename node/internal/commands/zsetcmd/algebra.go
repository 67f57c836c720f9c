package zsetcmd

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
)

type operation func(operands []operand, combine aggregate) *result

// accepted is the set of options that a command takes.
type accepted uint8

const (
	acceptsWeights accepted = 1 << iota // and AGGREGATE
	acceptsWithScores
	acceptsLimit
)

// expression holds the arguments of ZUNION and its relatives.
type expression struct {
	operands   []operand
	combine    aggregate
	withScores bool
	limit      int
}

func zunion(c *engine.Call) error      { return replyResult(c, union, acceptsWeights) }
func zinter(c *engine.Call) error      { return replyResult(c, intersection, acceptsWeights) }
func zdiff(c *engine.Call) error       { return replyResult(c, difference, 0) }
func zunionstore(c *engine.Call) error { return storeResult(c, union, acceptsWeights) }
func zinterstore(c *engine.Call) error { return storeResult(c, intersection, acceptsWeights) }
func zdiffstore(c *engine.Call) error  { return storeResult(c, difference, 0) }

func replyResult(c *engine.Call, op operation, options accepted) error {
	e, err := parseExpression(c, 1, options|acceptsWithScores)
	if err != nil {
		return err
	}
	r := op(e.operands, e.combine)
	collection.StartElements(c.Reply, len(r.scores), e.withScores)
	for member, score := range r.sorted {
		replyMember(c, member, score, e.withScores)
	}
	return nil
}

func storeResult(c *engine.Call, op operation, options accepted) error {
	e, err := parseExpression(c, 2, options)
	if err != nil {
		return err
	}
	r, z := op(e.operands, e.combine), c.SortedSet(types.Value{})
	z.Reserve(len(r.scores), r.longest)
	for member, score := range r.sorted {
		z.Append(member, score)
	}
	collection.Store(c, c.Arg(1), z, config.NotifySortedSet, c.Spec().Name)
	return nil
}

func zintercard(c *engine.Call) error {
	e, err := parseExpression(c, 1, acceptsLimit)
	if err != nil {
		return err
	}
	n := 0
	eachShared(e.operands, e.combine, func([]byte, float64) bool {
		n++
		return n != e.limit
	})
	c.Reply.Int(n)
	return nil
}

// parseExpression reads "numkeys key... option..." from the i-th argument on.
func parseExpression(c *engine.Call, i int, options accepted) (e expression, err error) {
	numKeys, err := c.Int(i)
	switch {
	case err != nil:
		return e, err
	case numKeys < 1:
		return e, engine.Errorf("ERR at least 1 input key is needed for '%s' command", c.Spec().Name)
	case numKeys >= len(c.Args)-i:
		return e, engine.ErrSyntax
	}
	e.operands, e.combine = make([]operand, numKeys), sum
	for k, key := range c.Args[i+1:][:numKeys] {
		if e.operands[k], err = readOperand(c, key); err != nil {
			return e, err
		}
	}
	for i += 1 + numKeys; i < len(c.Args) && err == nil; i++ {
		switch following := len(c.Args) - i - 1; {
		case options&acceptsWeights != 0 && following >= numKeys && c.ArgIs(i, "WEIGHTS"):
			err = e.parseWeights(c.Args[i+1:])
			i += numKeys
		case options&acceptsWeights != 0 && following >= 1 && c.ArgIs(i, "AGGREGATE"):
			i++
			e.combine, err = parseAggregate(c.Arg(i))
		case options&acceptsWithScores != 0 && c.ArgIs(i, "WITHSCORES"):
			e.withScores = true
		case options&acceptsLimit != 0 && following >= 1 && c.ArgIs(i, "LIMIT"):
			i++
			e.limit, err = c.IntAtLeast(i, 0, "ERR LIMIT can't be negative")
		default:
			err = engine.ErrSyntax
		}
	}
	return e, err
}

func readOperand(c *engine.Call, key []byte) (operand, error) {
	switch entry := c.Read(key); {
	case !entry.Exists():
		return operand{sorted: c.SortedSet(types.Value{}), weight: 1}, nil
	case entry.Kind() == types.SortedSet:
		return operand{sorted: c.SortedSet(entry.Value()), weight: 1}, nil
	case entry.Kind() == types.Set:
		return operand{plain: c.Members(entry.Value()), weight: 1}, nil
	default:
		return operand{}, engine.ErrWrongType
	}
}

func (e *expression) parseWeights(args [][]byte) error {
	for i := range e.operands {
		weight, ok := number.ParseFloat(args[i])
		if !ok {
			return engine.Error("ERR weight value is not a float")
		}
		e.operands[i].weight = weight
	}
	return nil
}

func parseAggregate(word []byte) (aggregate, error) {
	switch {
	case engine.Is(word, "SUM"):
		return sum, nil
	case engine.Is(word, "MIN"):
		return least, nil
	case engine.Is(word, "MAX"):
		return greatest, nil
	default:
		return nil, engine.ErrSyntax
	}
}
