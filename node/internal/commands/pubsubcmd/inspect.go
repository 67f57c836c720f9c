package pubsubcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/pubsub"
)

func listChannels(kind pubsub.Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		pattern := []byte("*")
		if len(c.Args) > 3 {
			return c.ErrSubcommandSyntax()
		}
		if len(c.Args) == 3 {
			pattern = c.Arg(2)
		}
		names := c.Engine().Broker.Names(kind, pattern)
		c.Reply.Array(len(names))
		for _, name := range names {
			c.Reply.BulkString(name)
		}
		return nil
	}
}

func countSubscribers(kind pubsub.Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		channels := c.Args[2:]
		c.Reply.Array(2 * len(channels))
		for _, channel := range channels {
			c.Reply.Bulk(channel)
			c.Reply.Int(c.Engine().Broker.SubscriberCount(kind, channel))
		}
		return nil
	}
}

func countPatterns(c *engine.Call) error {
	c.Reply.Int(c.Engine().Broker.NameCount(pubsub.Pattern))
	return nil
}
