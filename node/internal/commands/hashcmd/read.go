package hashcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/engine"
)

func hget(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	h.Prefetch(c.Upcoming(2))
	replyValue(c, h, c.Arg(2))
	return nil
}

func hmget(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, field := range c.Args[2:] {
		replyValue(c, h, field)
	}
	return nil
}

func replyValue(c *engine.Call, h *hash.Hash, field []byte) {
	if value, found := h.Get(field); found {
		c.Reply.Bulk(value)
	} else {
		c.Reply.Null()
	}
}

func hexists(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	_, found := h.Get(c.Arg(2))
	c.Reply.Bit(found)
	return nil
}

func hstrlen(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	value, _ := h.Get(c.Arg(2))
	c.Reply.Int(len(value))
	return nil
}

func hlen(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Int(h.Visible())
	return nil
}

func hkeys(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(h.Visible())
	for field := range h.All() {
		c.Reply.Bulk(field)
	}
	return nil
}

func hvals(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(h.Visible())
	for _, value := range h.All() {
		c.Reply.Bulk(value)
	}
	return nil
}

func hgetall(c *engine.Call) error {
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Map(h.Visible())
	for field, value := range h.All() {
		c.Reply.Bulk(field)
		c.Reply.Bulk(value)
	}
	return nil
}

func hscan(c *engine.Call) error {
	cursor, err := c.Cursor(2)
	if err != nil {
		return err
	}
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	scan, err := collection.ParseHashScan(c, h.Len())
	if err != nil {
		return err
	}
	return scan.Reply(c, h.Scan(cursor, scan.Count, func(field, value []byte) { scan.Offer(field, value) }))
}

func hrandfield(c *engine.Call) error {
	if len(c.Args) > 2 {
		return sampleFields(c)
	}
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	if h.Visible() == 0 {
		c.Reply.Null()
		return nil
	}
	field, _ := h.Random()
	c.Reply.Bulk(field)
	return nil
}

func sampleFields(c *engine.Call) error {
	sample, err := collection.ParseSample(c, "WITHVALUES")
	if err != nil {
		return err
	}
	h, err := c.ReadHash(c.Arg(1))
	if err != nil {
		return err
	}
	write := func(field, value []byte) {
		if !sample.Paired {
			c.Reply.Bulk(field)
			return
		}
		collection.StartPair(c.Reply)
		c.Reply.Bulk(field)
		c.Reply.Bulk(value)
	}
	return sample.Reply(c, h.Visible(), func() { write(h.Random()) }, func(n int) { h.Sample(n, write) })
}
