package setcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/engine"
)

func srandmember(c *engine.Call) error {
	if len(c.Args) > 2 {
		return sampleMembers(c)
	}
	s, err := c.ReadSet(c.Arg(1))
	if err != nil {
		return err
	}
	if s.Len() == 0 {
		c.Reply.Null()
	} else {
		c.Reply.Bulk(s.Random())
	}
	return nil
}

func sampleMembers(c *engine.Call) error {
	if len(c.Args) > 3 {
		return engine.ErrSyntax
	}
	sample, err := collection.ParseSample(c, "")
	if err != nil {
		return err
	}
	s, err := c.ReadSet(c.Arg(1))
	if err != nil {
		return err
	}
	return sample.Reply(c, s.Len(), func() { c.Reply.Bulk(s.Random()) }, func(n int) { s.Sample(n, c.Reply.Bulk) })
}

func spop(c *engine.Call) error {
	count, counted, err := collection.ParsePopCount(c)
	if err != nil {
		return err
	}
	s, err := c.WriteSet(c.Arg(1))
	switch {
	case err != nil:
		return err
	case s.Len() == 0 && !counted:
		c.Reply.Null()
		return nil
	case s.Len() == 0 || count == 0:
		c.Reply.Set(0)
		return nil
	case !counted:
		return popOne(c, s)
	case count < s.Len():
		return popSome(c, s, count)
	default:
		return popAll(c, s)
	}
}

func popOne(c *engine.Call, s *set.Set) error {
	member := s.Random()
	c.Reply.Bulk(member)
	if err := collection.CheckReply(c); err != nil {
		return err
	}
	c.Propagate("SREM", c.Arg(1), member)
	s.Remove(member)
	c.Changed(c.Arg(1), config.NotifySet, "spop")
	return nil
}

func popSome(c *engine.Call, s *set.Set, count int) error {
	members := make([][]byte, 0, count)
	c.Reply.Set(count)
	s.Sample(count, func(member []byte) {
		c.Reply.Bulk(member)
		members = append(members, collection.Keep(c, member))
	})
	if err := collection.CheckReply(c); err != nil {
		return err
	}
	for _, member := range members {
		s.Remove(member)
	}
	c.Changed(c.Arg(1), config.NotifySet, "spop")
	collection.PropagateBatches(c, "SREM", c.Arg(1), members)
	return nil
}

func popAll(c *engine.Call, s *set.Set) error {
	replyMembers(c, s)
	if err := collection.CheckReply(c); err != nil {
		return err
	}
	c.Delete(c.Arg(1))
	c.Changed(c.Arg(1), config.NotifySet, "spop")
	c.Notify(c.Arg(1), config.NotifyGeneric, "del")
	c.Propagate("DEL", c.Arg(1))
	return nil
}
