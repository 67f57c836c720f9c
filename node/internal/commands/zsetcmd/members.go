package zsetcmd

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

func zrem(c *engine.Call) error {
	z, err := c.WriteSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	removed := 0
	for _, member := range c.Args[2:] {
		if z.Remove(member) {
			removed++
		}
	}
	if removed > 0 {
		c.Changed(c.Arg(1), config.NotifySortedSet, "zrem")
	}
	c.Reply.Int(removed)
	return nil
}

func zcard(c *engine.Call) error {
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Int(z.Len())
	return nil
}

func zscore(c *engine.Call) error {
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	z.Prefetch(c.Upcoming(2))
	replyScore(c, z, c.Arg(2))
	return nil
}

func zmscore(c *engine.Call) error {
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		replyScore(c, z, member)
	}
	return nil
}

func replyScore(c *engine.Call, z *zset.Set, member []byte) {
	if score, found := z.Score(member); found {
		c.Reply.Double(score)
	} else {
		c.Reply.Null()
	}
}

func zrank(c *engine.Call) error    { return replyRank(c, false) }
func zrevrank(c *engine.Call) error { return replyRank(c, true) }

func replyRank(c *engine.Call, reverse bool) error {
	withScore := len(c.Args) > 3
	if len(c.Args) > 4 {
		return c.ErrArity()
	}
	if withScore && !c.ArgIs(3, "WITHSCORE") {
		return engine.ErrSyntax
	}
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	rank, score, found := z.Rank(c.Arg(2))
	if reverse {
		rank = z.Len() - 1 - rank
	}
	switch {
	case found && withScore:
		c.Reply.Array(2)
		c.Reply.Int(rank)
		c.Reply.Double(score)
	case found:
		c.Reply.Int(rank)
	case withScore:
		c.Reply.NullArray()
	default:
		c.Reply.Null()
	}
	return nil
}

func zscan(c *engine.Call) error {
	cursor, err := c.Cursor(2)
	if err != nil {
		return err
	}
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	scan, err := collection.ParseSortedSetScan(c, z.Len())
	if err != nil {
		return err
	}
	digits := c.Scratch(32)
	return scan.Reply(c, z.Scan(cursor, scan.Count, func(member []byte, score float64) {
		scan.Offer(member, number.AppendFloat(digits, score))
	}))
}

func zrandmember(c *engine.Call) error {
	if len(c.Args) > 2 {
		return sampleMembers(c)
	}
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	if z.Len() == 0 {
		c.Reply.Null()
		return nil
	}
	member, _ := z.Random()
	c.Reply.Bulk(member)
	return nil
}

func sampleMembers(c *engine.Call) error {
	sample, err := collection.ParseSample(c, "WITHSCORES")
	if err != nil {
		return err
	}
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	write := func(member []byte, score float64) { replyMember(c, member, score, sample.Paired) }
	return sample.Reply(c, z.Len(), func() { write(z.Random()) }, func(n int) { z.Sample(n, write) })
}

// replyMember writes one element of an array begun with collection.StartElements.
func replyMember(c *engine.Call, member []byte, score float64, withScore bool) {
	if !withScore {
		c.Reply.Bulk(member)
		return
	}
	collection.StartPair(c.Reply)
	c.Reply.Bulk(member)
	c.Reply.Double(score)
}
