package proxy

import (
	"maps"
	"slices"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

type channelKind uint8

const (
	plainChannel channelKind = iota
	pattern
	shardChannel
)

var channelKinds = [...]struct{ subscribe, unsubscribe, message string }{
	plainChannel: {"subscribe", "unsubscribe", "message"},
	pattern:      {"psubscribe", "punsubscribe", "pmessage"},
	shardChannel: {"ssubscribe", "sunsubscribe", "smessage"},
}

// subscribedEnd follows each command on a subscriber's link. The command's own
// replies are pushes, any number of them; this one any user may run, and it has a map.
const subscribedEnd = "*1\r\n$5\r\nHELLO\r\n"

func subscribe(kind channelKind) func(*session, *call) bool {
	return func(s *session, c *call) bool {
		keys := s.lane.keysInLocked(c)
		switch {
		case !s.requests.idle():
			return false
		case keys.crossSlot() && !s.lane.topology.takesWhole(keys.slots):
			s.refuse(engine.ErrCrossSlot)
		case !s.subscriptions.feedsAreReady(kind, c.args[1:]):
			return false
		default:
			s.subscriptions.fedBy = nil // a name that is refused must lose its feeds
			r := s.lane.newRequestLocked(0, repeatable|subscribing|keys.traits())
			r.slot, _ = keys.route()
			r.bytes = append(c.appendTo(r.bytes), subscribedEnd...)
			s.requests.add(r)
		}
		return true
	}
}

// unsubscribe forgets the names at once, so that whatever the nodes say, it succeeds.
func unsubscribe(kind channelKind) func(*session, *call) bool {
	return func(s *session, c *call) bool {
		if !s.requests.idle() {
			return false
		}
		subs, verb := &s.subscriptions, channelKinds[kind].unsubscribe
		names := slices.Sorted(maps.Keys(subs.links[kind]))
		if len(c.args) > 1 {
			names = names[:0]
			for _, name := range c.args[1:] {
				names = append(names, string(name))
			}
		}
		var confirmations resp.Writer
		var parts []*request
		subs.leaving[kind] = map[string]*link{}
		for _, name := range names {
			if k := subs.links[kind][name]; k != nil {
				r := s.lane.newRequestLocked(anySlot, repeatable|subscribing|pinned)
				r.link, r.bytes = k, unsubscribeRequest(kind, name)
				parts, subs.leaving[kind][name] = append(parts, r), k
			}
			delete(subs.links[kind], name)
			subs.confirm(&confirmations, verb, kind, &name)
		}
		if len(names) == 0 {
			subs.confirm(&confirmations, verb, kind, nil)
		}
		complete := func(*session, []*request) {
			subs.leaving[kind] = nil
			subs.stopUnwantedFeeds()
			subs.deliver()
			if s.lane.out.Raw(confirmations.Bytes()); !subs.any() {
				subs.reset()
			}
		}
		if len(parts) == 0 {
			complete(s, nil)
		} else {
			s.requests.addAll(parts, complete)
		}
		return true
	}
}

func unsubscribeRequest(kind channelKind, name string) []byte {
	return append(resp.AppendCommand(nil, channelKinds[kind].unsubscribe, name), subscribedEnd...)
}

// readSubscribed takes a piece of what arrives on a subscriber's link, which always speaks RESP3.
func (k *link) readSubscribed(piece []byte, whole bool) {
	frame := piece
	if !whole || len(k.extraReply) > 0 {
		if k.extraReply = append(k.extraReply, piece...); !whole {
			return
		}
		frame, k.extraReply = k.extraReply, nil
	}
	if resp.Kind(frame[0]) == resp.Push {
		k.session.subscriptions.receive(k, frame)
		return
	}
	if k.queue.len() == 0 {
		return
	}
	switch r := k.queue.first(); {
	case resp.Kind(frame[0]) == resp.Map:
		k.finish()
	case isError(frame) && r.pipeline != nil:
		r.pipeline.setReply(r, frame)
	}
}
