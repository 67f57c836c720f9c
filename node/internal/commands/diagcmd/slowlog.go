package diagcmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/engine"
)

// SLOWLOG GET [count]
func (o *Observer) slowlogGet(c *engine.Call) error {
	count := 10
	if len(c.Args) > 3 {
		return c.ErrSubcommandSyntax()
	}
	if len(c.Args) == 3 {
		var err error
		if count, err = c.IntAtLeast(2, -1, "ERR count should be greater than or equal to -1"); err != nil {
			return err
		}
		if count == -1 {
			count = math.MaxInt
		}
	}
	entries := o.slow.Newest(count)
	c.Reply.Array(len(entries))
	for _, e := range entries {
		c.Reply.Array(6)
		c.Reply.Int64(e.ID)
		c.Reply.Int64(e.At.Unix())
		c.Reply.Int64(e.Took.Microseconds())
		c.Reply.Array(len(e.Args))
		for _, arg := range e.Args {
			c.Reply.BulkString(arg)
		}
		c.Reply.BulkString(e.ClientAddr)
		c.Reply.BulkString(e.ClientName)
	}
	return nil
}

func (o *Observer) slowlogLen(c *engine.Call) error {
	c.Reply.Int(o.slow.Len())
	return nil
}

func (o *Observer) slowlogReset(c *engine.Call) error {
	o.slow.Reset()
	c.Reply.OK()
	return nil
}
