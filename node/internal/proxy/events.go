package proxy

import (
	"strings"

	"github.com/slotd/slotd/internal/resp"
)

// A node announces keyspace events only to its own subscribers. So a name that could match
// one is also subscribed to on every primary, which is called a feed. Events are taken from
// primaries alone, and all other messages from the one link that has the name.

var eventPrefixes = [...]string{"__keyspace@", "__keyevent@"}

// feed is a subscription for the events of one node.
type feed struct {
	kind channelKind
	name string
	node *node
}

func isEventChannel(name string) bool {
	return strings.HasPrefix(name, eventPrefixes[0]) || strings.HasPrefix(name, eventPrefixes[1])
}

func mayMatchEvents(kind channelKind, name string) bool {
	if wildcard := strings.IndexAny(name, `*?[\`); kind == pattern && wildcard >= 0 {
		name = name[:wildcard]
		if strings.HasPrefix(eventPrefixes[0], name) || strings.HasPrefix(eventPrefixes[1], name) {
			return true
		}
	}
	return kind != shardChannel && isEventChannel(name)
}

// feedsAreReady starts the feeds for a subscription. It reports whether every node that answers
// has confirmed them, so that the client misses no event that follows its own confirmation.
func (u *subscriptions) feedsAreReady(kind channelKind, names [][]byte) bool {
	for _, name := range names {
		if mayMatchEvents(kind, string(name)) {
			u.startFeeds(kind, string(name))
		}
	}
	u.awaitsFeeds = false
	for _, k := range u.feeds {
		u.awaitsFeeds = u.awaitsFeeds || k.queue.len() > 0 && !k.node.stalled
	}
	return !u.awaitsFeeds
}

func (u *subscriptions) startFeeds(kind channelKind, name string) {
	l := u.session.lane
	if u.feeds == nil {
		u.feeds, l.feeding[u] = map[feed]*link{}, struct{}{}
	}
	for addr := range l.topology.primaries {
		f := feed{kind, name, l.node(addr)}
		if f.node.failure != nil {
			u.fedBy = nil // it is tried again
		} else if u.feeds[f] == nil {
			r := l.newRequestLocked(anySlot, feeding)
			r.bytes = append(resp.AppendCommand(r.bytes, channelKinds[kind].subscribe, name), subscribedEnd...)
			u.feeds[f] = u.linkTo(f.node)
			u.feeds[f].enqueue(r)
		}
	}
}

// maintainFeeds runs every tick, and follows the topology and the session's names.
func (u *subscriptions) maintainFeeds() {
	s := u.session
	if u.awaitsFeeds {
		s.wake()
	}
	if u.fedBy == s.lane.topology {
		return
	}
	u.fedBy = s.lane.topology
	for kind, links := range u.links {
		for name := range links {
			if mayMatchEvents(channelKind(kind), name) {
				u.startFeeds(channelKind(kind), name)
			}
		}
	}
	if u.awaitsFeeds || !s.requests.idle() { // a name may be on its way
		u.fedBy = nil
	} else {
		u.stopUnwantedFeeds()
	}
}

func (u *subscriptions) stopUnwantedFeeds() {
	for f, k := range u.feeds {
		home, wanted := u.links[f.kind][f.name]
		if wanted && u.session.lane.topology.isPrimary(f.node.addr) {
			continue
		}
		if delete(u.feeds, f); home != k {
			k.sendWithoutWaiting(unsubscribeRequest(f.kind, f.name))
		}
	}
}

// wantsEvent reports whether an event that has come for a name on a link is for the client.
func (u *subscriptions) wantsEvent(k *link, kind channelKind, name string) bool {
	_, wanted := u.links[kind][name]
	return (wanted || u.leaving[kind][name] != nil) && u.session.lane.topology.isPrimary(k.node.addr)
}
