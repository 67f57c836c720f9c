package streamcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
)

func xlen(c *engine.Call) error {
	s, err := readStream(c, c.Arg(1))
	if s == nil {
		c.Reply.Int(0)
		return err
	}
	c.Reply.Int(s.Len())
	return nil
}

func xrange(c *engine.Call) error { return replyRange(c, c.Arg(2), c.Arg(3), false) }

func xrevrange(c *engine.Call) error { return replyRange(c, c.Arg(3), c.Arg(2), true) }

func replyRange(c *engine.Call, startArg, endArg []byte, reverse bool) error {
	start, end, err := parseRange(startArg, endArg)
	if err != nil {
		return err
	}
	count := unlimited
	for i := 4; i < len(c.Args); i += 2 {
		if i+1 == len(c.Args) || !c.ArgIs(i, "COUNT") {
			return engine.ErrSyntax
		}
		if count, err = c.Int(i + 1); err != nil {
			return err
		}
	}
	s, err := readStream(c, c.Arg(1))
	switch {
	case s == nil:
		c.Reply.Array(0)
	case count <= 0:
		c.Reply.NullArray()
	case reverse:
		replyEach(c.Reply, s.ReverseRange(start, end), count, replyEntry)
	default:
		replyEach(c.Reply, s.Range(start, end), count, replyEntry)
	}
	return err
}
