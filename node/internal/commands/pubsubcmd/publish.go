package pubsubcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/pubsub"
)

func publish(kind pubsub.Kind, links *Links) func(*engine.Call) error {
	return func(c *engine.Call) error {
		channel, payload := c.Arg(1), c.Arg(2)
		if c.Client.Replay && c.Engine().Restricted(engine.LoadingData) {
			// The AOF holds what was journaled for replicas. It was delivered at the time.
			c.Reply.Int(0)
			return nil
		}
		c.Reply.Int(deliver(c, kind, channel, payload))
		if links != nil {
			links.Relay.Publish(kind, channel, payload)
		} else if c.Engine().Journal.HasBacklog() {
			c.PropagateVerbatim() // for the subscribers of replicas
		}
		return nil
	}
}

// deliver gives a message to the subscribers on this node, and counts them.
func deliver(c *engine.Call, kind pubsub.Kind, channel, payload []byte) int {
	if kind == pubsub.ShardChannel {
		return c.Engine().Broker.PublishShard(channel, payload)
	}
	return c.Engine().Broker.Publish(channel, payload)
}
