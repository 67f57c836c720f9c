package listcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/engine"
)

func rpoplpush(c *engine.Call) error { return moveNow(c, list.Tail, list.Head) }

func brpoplpush(c *engine.Call) error { return moveOrBlock(c, list.Tail, list.Head, "RPOPLPUSH") }

func lmove(c *engine.Call) error {
	from, to, err := parseEnds(c)
	if err != nil {
		return err
	}
	return moveNow(c, from, to)
}

func blmove(c *engine.Call) error {
	from, to, err := parseEnds(c)
	if err != nil {
		return err
	}
	return moveOrBlock(c, from, to, "LMOVE")
}

func parseEnds(c *engine.Call) (from, to list.End, err error) {
	var ends [2]list.End
	for i := range ends {
		if c.ArgIs(3+i, endWords[list.Tail]) {
			ends[i] = list.Tail
		} else if !c.ArgIs(3+i, endWords[list.Head]) {
			return 0, 0, engine.ErrSyntax
		}
	}
	return ends[0], ends[1], nil
}

func moveNow(c *engine.Call, from, to list.End) error {
	moved, err := move(c, from, to)
	if !moved {
		c.Reply.Null()
	}
	return err
}

// moveOrBlock runs a blocking move, whose effect is the named command with the
// same arguments but the timeout.
func moveOrBlock(c *engine.Call, from, to list.End, effect string) error {
	last := len(c.Args) - 1
	timeout, err := c.TimeoutSeconds(last)
	if err != nil {
		return err
	}
	moved, err := move(c, from, to)
	switch {
	case err != nil:
		return err
	case moved && !c.Straddles():
		c.Propagate(effect, c.Args[1:last]...)
	case moved:
	case c.CanBlock():
		return c.Block(engine.BlockOn{Keys: c.Args[1:2], Kind: types.List, Timeout: timeout})
	default:
		c.Reply.Null()
	}
	return nil
}

// move replies with the element that it moves, unless the source is missing.
func move(c *engine.Call, from, to list.End) (moved bool, err error) {
	source, err := c.WriteList(c.Arg(1))
	if err != nil || source.Len() == 0 {
		return false, err
	}
	destination, err := c.WriteList(c.Arg(2))
	if err != nil {
		return false, err
	}
	element := collection.Keep(c, source.Peek(from))
	c.Reply.Bulk(element)
	if err := collection.CheckReply(c); err != nil {
		return false, err
	}
	source.Drop(from, 1)
	destination.Push(to, element)
	c.Changed(c.Arg(2), config.NotifyList, pushEvents[to])
	c.Changed(c.Arg(1), config.NotifyList, popEvents[from])
	if c.Straddles() {
		c.Propagate(popEvents[from], c.Arg(1))
		c.Propagate(pushEvents[to], c.Arg(2), element)
	}
	return true, nil
}
