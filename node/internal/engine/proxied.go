package engine

import "github.com/slotd/slotd/node/internal/pubsub"

// Proxied is the state of a client that a proxy keeps in the engine's place, for CLIENT LIST.
type Proxied struct {
	// Upstream marks one of the proxy's connections to a node, which is no client.
	Upstream bool

	User                              string
	Channels, Patterns, ShardChannels int
	Queued, Watched                   int
	Blocked                           bool
}

// Listed returns what CLIENT LIST shows of the client's state, wherever that is kept.
func (c *Client) Listed() Proxied {
	if c.Proxied != nil {
		return *c.Proxied
	}
	state := Proxied{User: "(superuser)", Queued: c.Queued(), Watched: len(c.transaction.watched), Blocked: c.Blocked()}
	if !c.Replay {
		state.User = c.User().Name()
	}
	if s := c.Subscriber; s != nil {
		state.Channels, state.Patterns, state.ShardChannels = s.Count(pubsub.Channel), s.Count(pubsub.Pattern), s.Count(pubsub.ShardChannel)
	}
	return state
}

// Subscribed reports whether the client has a subscription of any kind.
func (p Proxied) Subscribed() bool { return p.Channels+p.Patterns+p.ShardChannels > 0 }
