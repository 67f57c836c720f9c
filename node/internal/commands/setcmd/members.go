package setcmd

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/engine"
)

func sadd(c *engine.Call) error { return changeEach(c, (*set.Set).Add, "sadd") }
func srem(c *engine.Call) error { return changeEach(c, (*set.Set).Remove, "srem") }

// changeEach applies a change to each member given, and replies with the number
// of those to which it made a difference.
func changeEach(c *engine.Call, change func(*set.Set, []byte) bool, event string) error {
	s, err := c.WriteSet(c.Arg(1))
	if err != nil {
		return err
	}
	s.Prefetch(c.Upcoming(2))
	changed := 0
	for _, member := range c.Args[2:] {
		if change(s, member) {
			changed++
		}
	}
	if changed > 0 {
		c.Changed(c.Arg(1), config.NotifySet, event)
	}
	c.Reply.Int(changed)
	return nil
}

func smove(c *engine.Call) error {
	source, err := c.WriteSet(c.Arg(1))
	if err != nil {
		return err
	}
	if source.Len() == 0 {
		c.Reply.Bit(false)
		return nil
	}
	destination, err := c.WriteSet(c.Arg(2))
	if err != nil {
		return err
	}
	member := c.Arg(3)
	found := source.Contains(member)
	if found && !bytes.Equal(c.Arg(1), c.Arg(2)) {
		source.Remove(member)
		c.Changed(c.Arg(1), config.NotifySet, "srem")
		if destination.Add(member) {
			c.Changed(c.Arg(2), config.NotifySet, "sadd")
		}
		if c.Straddles() {
			c.Propagate("SREM", c.Arg(1), member)
			c.Propagate("SADD", c.Arg(2), member)
		}
	}
	c.Reply.Bit(found)
	return nil
}

func scard(c *engine.Call) error {
	s, err := c.ReadSet(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Int(s.Len())
	return nil
}

func sismember(c *engine.Call) error {
	s, err := c.ReadSet(c.Arg(1))
	if err != nil {
		return err
	}
	s.Prefetch(c.Upcoming(2))
	c.Reply.Bit(s.Contains(c.Arg(2)))
	return nil
}

func smismember(c *engine.Call) error {
	s, err := c.ReadSet(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.Reply.Bit(s.Contains(member))
	}
	return nil
}

func smembers(c *engine.Call) error {
	s, err := c.ReadSet(c.Arg(1))
	if err != nil {
		return err
	}
	replyMembers(c, s)
	return nil
}

func replyMembers(c *engine.Call, s *set.Set) {
	c.Reply.Set(s.Len())
	for member := range s.All() {
		c.Reply.Bulk(member)
	}
}

func sscan(c *engine.Call) error {
	cursor, err := c.Cursor(2)
	if err != nil {
		return err
	}
	s, err := c.ReadSet(c.Arg(1))
	if err != nil {
		return err
	}
	scan, err := collection.ParseScan(c, s.Len())
	if err != nil {
		return err
	}
	return scan.Reply(c, s.Scan(cursor, scan.Count, func(member []byte) { scan.Offer(member) }))
}
