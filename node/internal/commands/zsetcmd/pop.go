package zsetcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

// end is the side of a sorted set that a pop takes from.
type end int

const (
	lowest end = iota
	highest
)

// The words for each end.
var (
	endWords    = [2]string{"MIN", "MAX"}
	popEvents   = [2]string{"zpopmin", "zpopmax"}
	popCommands = [2]string{"ZPOPMIN", "ZPOPMAX"}
)

func zpopmin(c *engine.Call) error { return pop(c, lowest) }
func zpopmax(c *engine.Call) error { return pop(c, highest) }

func pop(c *engine.Call, from end) error {
	count, counted, err := collection.ParsePopCount(c)
	if err != nil {
		return err
	}
	z, err := c.WriteSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	n, nested := min(count, z.Len()), counted && c.Reply.RESP3
	if nested {
		c.Reply.Array(n)
	} else {
		c.Reply.Array(2 * n)
	}
	return take(c, c.Arg(1), z, from, n, nested)
}

// take moves n members and their scores from an end of a sorted set to the
// reply, each pair in an array of its own if nested.
func take(c *engine.Call, key []byte, z *zset.Set, from end, n int, nested bool) error {
	first := 0
	if from == highest {
		first = z.Len() - n
	}
	for member, score := range z.Walk(first, first+n, from == highest) {
		if nested {
			c.Reply.Array(2)
		}
		c.Reply.Bulk(member)
		c.Reply.Double(score)
	}
	if err := collection.CheckReply(c); err != nil || n == 0 {
		return err
	}
	z.RemoveRange(first, first+n)
	c.Changed(key, config.NotifySortedSet, popEvents[from])
	return nil
}

// firstSortedSet opens the first of the keys that exists. It gives nil if none does.
func firstSortedSet(c *engine.Call, keys [][]byte) ([]byte, *zset.Set, error) {
	for _, key := range keys {
		if z, err := c.WriteSortedSet(key); err != nil || z.Len() > 0 {
			return key, z, err
		}
	}
	return nil, nil, nil
}

func bzpopmin(c *engine.Call) error { return blockingPop(c, lowest) }
func bzpopmax(c *engine.Call) error { return blockingPop(c, highest) }

func blockingPop(c *engine.Call, from end) error {
	last := len(c.Args) - 1
	timeout, err := c.TimeoutSeconds(last)
	if err != nil {
		return err
	}
	key, z, err := firstSortedSet(c, c.ReadyAmong(c.Args[1:last]))
	if err != nil {
		return err
	}
	if z == nil {
		return c.Block(engine.BlockOn{Keys: c.Args[1:last], Kind: types.SortedSet, Timeout: timeout})
	}
	c.Reply.Array(3)
	c.Reply.Bulk(key)
	if err := take(c, key, z, from, 1, false); err != nil {
		return err
	}
	c.Propagate(popCommands[from], key)
	return nil
}

var multiPopper = collection.MultiPopper{Kind: types.SortedSet, Ends: endWords, Pop: multiPop}

func multiPop(c *engine.Call, args collection.MultiPop) (found bool, err error) {
	key, z, err := firstSortedSet(c, args.Keys)
	if z == nil {
		return false, err
	}
	n := min(args.Count, z.Len())
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	c.Reply.Array(n)
	if err := take(c, key, z, end(args.End), n, true); err != nil {
		return true, err
	}
	c.Propagate(popCommands[args.End], key, c.IntArg(int64(n)))
	return true, nil
}
