package pubsubcmd

import (
	"bytes"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/pubsub"
)

// confirm tells the client of a name, unless it had none to leave, and how many
// subscriptions it now has. Shard channels are counted apart from the others.
func confirm(c *engine.Call, kind pubsub.Kind, name []byte, named bool) {
	w := c.Reply
	if c.Client.Silent() { // a confirmation is a push, and not a reply
		w = &resp.Writer{RESP3: w.RESP3}
		defer func() { c.Client.Push(w.Bytes()) }()
	}
	s := c.Client.Subscriber
	w.Push(3)
	w.BulkString(c.Spec().Name)
	if named {
		w.Bulk(name)
	} else {
		w.Null()
	}
	if kind == pubsub.ShardChannel {
		w.Int(s.Count(kind))
	} else {
		w.Int(s.Count(pubsub.Channel) + s.Count(pubsub.Pattern))
	}
}

func subscribe(kind pubsub.Kind, links *Links) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if kind == pubsub.ShardChannel && c.Nested() {
			return engine.Error("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
		}
		s, start := c.Client.AsSubscriber(), c.Reply.Len()
		for _, name := range c.Args[1:] {
			s.Subscribe(kind, name)
			confirm(c, kind, name, true)
		}
		if links == nil || !c.CanSuspend() || !links.Interest.Spreading() {
			return nil
		}
		confirmations := bytes.Clone(c.Reply.Bytes()[start:])
		c.Reply.Truncate(start)
		suspension := c.Suspend(engine.Wait{HoldPushes: true})
		links.Interest.AfterSpread(func() {
			suspension.Resume(func(c *engine.Call) error {
				c.Reply.Raw(confirmations)
				return nil
			})
		})
		return nil
	}
}

func unsubscribe(kind pubsub.Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		s, names := c.Client.AsSubscriber(), c.Args[1:]
		if len(names) == 0 {
			names = nil
			for _, name := range s.Names(kind) {
				names = append(names, []byte(name))
			}
		}
		for _, name := range names {
			s.Unsubscribe(kind, name)
			confirm(c, kind, name, true)
		}
		if len(names) == 0 {
			confirm(c, kind, nil, false)
		}
		// After the last confirmation a RESP2 client takes whatever comes for a reply.
		c.FlushPushes()
		return nil
	}
}
