package listcmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/engine"
)

func linsert(c *engine.Call) error {
	after := c.ArgIs(2, "AFTER")
	if !after && !c.ArgIs(2, "BEFORE") {
		return engine.ErrSyntax
	}
	l, err := c.WriteList(c.Arg(1))
	if err != nil {
		return err
	}
	index := l.Len()
	for index = range l.Positions(c.Arg(3), list.Head, l.Len()) {
		break
	}
	switch {
	case l.Len() == 0:
		c.Reply.Int(0)
	case index == l.Len():
		c.Reply.Int(-1)
	default:
		if after {
			index++
		}
		l.Insert(index, c.Arg(4))
		c.Changed(c.Arg(1), config.NotifyList, "linsert")
		c.Reply.Int(l.Len())
	}
	return nil
}

func lrem(c *engine.Call) error {
	count, err := c.Int(2)
	if err != nil {
		return err
	}
	l, err := c.WriteList(c.Arg(1))
	if err != nil {
		return err
	}
	from, limit := direction(count)
	removed := l.Remove(c.Arg(3), orUnlimited(limit), from)
	if removed > 0 {
		c.Changed(c.Arg(1), config.NotifyList, "lrem")
	}
	c.Reply.Int(removed)
	return nil
}

// direction splits a number whose sign says at which end a search starts.
func direction(n int) (from list.End, magnitude int) {
	if n < 0 {
		return list.Tail, -max(n, -math.MaxInt)
	}
	return list.Head, n
}

func orUnlimited(limit int) int {
	if limit == 0 {
		return math.MaxInt
	}
	return limit
}

type positionOptions struct {
	rank, count, maxLen int
	counted             bool
}

func parsePositionOptions(c *engine.Call) (o positionOptions, err error) {
	o.rank, o.count = 1, 1
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case i+1 == len(c.Args):
			err = engine.ErrSyntax
		case c.ArgIs(i, "RANK"):
			if o.rank, err = c.IntBetween(i+1, -math.MaxInt, math.MaxInt); err == nil && o.rank == 0 {
				err = engine.Error("ERR RANK can't be zero: use 1 to start from the first match, " +
					"2 from the second ... or use negative to start from the end of the list")
			}
		case c.ArgIs(i, "COUNT"):
			o.count, err = c.IntAtLeast(i+1, 0, "ERR COUNT can't be negative")
			o.counted = true
		case c.ArgIs(i, "MAXLEN"):
			o.maxLen, err = c.IntAtLeast(i+1, 0, "ERR MAXLEN can't be negative")
		default:
			err = engine.ErrSyntax
		}
	}
	return o, err
}

func lpos(c *engine.Call) error {
	options, err := parsePositionOptions(c)
	if err != nil {
		return err
	}
	l, err := c.ReadList(c.Arg(1))
	if err != nil {
		return err
	}
	from, rank := direction(options.rank)
	start, found := c.Reply.Len(), 0
	for index := range l.Positions(c.Arg(2), from, min(l.Len(), orUnlimited(options.maxLen))) {
		if rank--; rank > 0 {
			continue
		}
		c.Reply.Int(index)
		if found++; found == options.count {
			break
		}
	}
	if options.counted {
		c.Reply.ArrayAt(start, found)
	} else if found == 0 {
		c.Reply.Null()
	}
	return nil
}
