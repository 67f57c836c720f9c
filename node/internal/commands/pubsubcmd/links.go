package pubsubcmd

import (
	"strconv"
	"sync"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/pubsub"
	"github.com/slotd/slotd/node/internal/pubsub/relay"
)

// Links is a node's two ends of the protocol in package relay. Its fields are set
// before the node serves.
type Links struct {
	NodeID   func() string
	Relay    *relay.Relay
	Interest *relay.Interest

	mu        sync.RWMutex
	followers map[*engine.Client]*relay.Follower
}

// serve handles PUBSUBLINK. Its answers are pushes, which keeps them in order with
// the changes of interest.
func (l *Links) serve(c *engine.Call) error {
	if l == nil {
		return engine.Error("ERR This instance has cluster support disabled")
	}
	if c.ArgIs(1, "OPEN") {
		return l.open(c)
	}
	f := l.follower(c.Client)
	if f == nil || f.Closed() {
		return engine.Error("ERR this connection is not a node's current pub/sub link")
	}
	words := 3
	if c.ArgIs(1, "PUBLISH") || c.ArgIs(1, "SPUBLISH") {
		words = 4
	}
	switch {
	case len(c.Args) < words || len(c.Args) > words && !f.Skips() && !c.ArgIs(1, "REVISION"):
		return engine.ErrSyntax
	case c.ArgIs(1, "PUBLISH"):
		deliver(c, pubsub.Channel, c.Arg(2), c.Arg(3))
	case c.ArgIs(1, "SPUBLISH"):
		deliver(c, pubsub.ShardChannel, c.Arg(2), c.Arg(3))
	case c.ArgIs(1, "RENEW"):
		f.Renew(c.Arg(2))
	case c.ArgIs(1, "ACK"):
		change, err := c.IntAtLeast(2, 0, engine.ErrNotPositive)
		if err != nil {
			return err
		}
		f.Acknowledge(uint64(change))
	case c.ArgIs(1, "REVISION"):
		theirs, err := c.IntAtLeast(2, 1, engine.ErrNotPositive)
		if err != nil {
			return err
		}
		f.Agree(theirs)
	case !f.Skips():
		return engine.ErrSyntax
	}
	return nil
}

func (l *Links) open(c *engine.Call) error {
	const nodeIDLength = 40
	client := c.Client
	switch {
	case !c.ArgIs(2, strconv.Itoa(relay.Version)):
		return engine.Errorf("ERR this node speaks version %d of the pub/sub link protocol", relay.Version)
	case len(c.Args) != 5 || len(c.Arg(3)) != nodeIDLength:
		return engine.ErrSyntax
	case string(c.Arg(4)) != l.NodeID():
		return engine.Errorf("ERR this address now belongs to node %s", l.NodeID())
	case l.follower(client) != nil:
		return engine.Error("ERR this connection is a pub/sub link already")
	}
	f := l.Interest.Follow(string(c.Arg(3)), client)
	client.Name = "slotd-pubsub-link"
	client.OnRelease(func() {
		f.Close()
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.followers, client)
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.followers == nil {
		l.followers = map[*engine.Client]*relay.Follower{}
	}
	l.followers[client] = f
	return nil
}

func (l *Links) follower(client *engine.Client) *relay.Follower {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.followers[client]
}
