package proxy

import (
	"maps"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

// subscriptions are a session's channels and patterns. They are held on links
// of the session's own, so that the nodes apply its user's rights, and are
// renewed elsewhere when a link breaks or a slot moves.
type subscriptions struct {
	session *session
	// links gives the link that has each name of each kind, or nil while none has.
	links  [len(channelKinds)]map[string]*link
	byNode map[*node]*link
	// leaving has the names that the running UNSUBSCRIBE has taken from links. Messages still on their way count.
	leaving [len(channelKinds)]map[string]*link
	// lost says that some name is without a link, and renewals has the requests for those.
	lost     bool
	renewals *pipeline

	// feeds is nil until a name could match keyspace events. They are complete for the topology fedBy.
	feeds       map[feed]*link
	fedBy       *topology
	awaitsFeeds bool

	pushes    resp.Writer
	softClock config.SoftClock
}

func (u *subscriptions) any() bool {
	return len(u.links[plainChannel])+len(u.links[pattern])+len(u.links[shardChannel]) > 0
}

// listening is any, or that messages may still come for a name that is being left.
func (u *subscriptions) listening() bool {
	return u.any() || len(u.leaving[plainChannel])+len(u.leaving[pattern])+len(u.leaving[shardChannel]) > 0
}

func (u *subscriptions) linkTo(n *node) *link {
	s, k := u.session, u.byNode[n]
	if k == nil {
		if u.byNode == nil {
			u.byNode = map[*node]*link{}
		}
		k = s.lane.newLinkLocked(s.pool.user.pool(poolKey{resp3: true}), n, subscriber)
		k.session, u.byNode[n] = s, k
	}
	return k
}

// confirm writes the news of a name, or of none, with the count that Redis gives.
func (u *subscriptions) confirm(out *resp.Writer, verb string, kind channelKind, name *string) {
	out.RESP3 = u.session.client.RESP3
	out.Push(3)
	if out.BulkString(verb); name == nil {
		out.Null()
	} else {
		out.BulkString(*name)
	}
	if kind == shardChannel {
		out.Int(len(u.links[shardChannel]))
	} else {
		out.Int(len(u.links[plainChannel]) + len(u.links[pattern]))
	}
}

// receive takes a push from one of the links.
func (u *subscriptions) receive(k *link, frame []byte) {
	_, elements := resp.CutHeader(frame)
	verb, elements := resp.CutString(elements)
	name, elements := resp.CutString(elements)
	for i, verbs := range channelKinds {
		switch kind := channelKind(i); string(verb) {
		case verbs.message:
			if u.wants(k, kind, name, elements) {
				u.push(frame)
			}
		case verbs.subscribe:
			u.subscribed(k, kind, string(name))
		case verbs.unsubscribe:
			if u.links[kind][string(name)] == k { // not at the client's wish: the slot has moved
				u.links[kind][string(name)], u.lost = nil, true
				u.session.wake()
			}
		}
	}
}

// wants reports whether a message is for the client. rest is what follows the name in it.
func (u *subscriptions) wants(k *link, kind channelKind, name, rest []byte) bool {
	if u.feeds != nil && kind != shardChannel {
		channel := name
		if kind == pattern {
			channel, _ = resp.CutString(rest)
		}
		if isEventChannel(string(channel)) {
			return u.wantsEvent(k, kind, string(name))
		}
	}
	return u.links[kind][string(name)] == k || u.leaving[kind][string(name)] == k
}

func (u *subscriptions) push(frame []byte) {
	if u.enforceLimit(len(frame)); u.session.closed {
		return
	}
	start := u.pushes.Len()
	if u.pushes.Raw(frame); !u.session.client.RESP3 {
		u.pushes.Bytes()[start] = byte(resp.Array)
	}
	u.session.wake()
}

func (u *subscriptions) subscribed(k *link, kind channelKind, name string) {
	if k.queue.len() == 0 || k.queue.first().is(feeding) {
		return
	}
	r := k.queue.first()
	former, wanted := u.links[kind][name]
	switch {
	case r.is(restoring) && !wanted:
		k.sendWithoutWaiting(unsubscribeRequest(kind, name))
		return
	case former != nil && former != k && u.feeds[feed{kind, name, former.node}] != former:
		former.sendWithoutWaiting(unsubscribeRequest(kind, name))
	case u.links[kind] == nil:
		u.links[kind] = map[string]*link{}
	}
	if u.links[kind][name] = k; r.is(restoring) {
		return
	}
	// A request that is sent again has been confirmed in part.
	if r.skipped++; r.skipped > r.confirmed {
		r.confirmed = r.skipped
		u.confirm(&u.pushes, channelKinds[kind].subscribe, kind, &name)
		u.session.wake()
	}
}

// enforceLimit applies the pubsub class of client-output-buffer-limit.
func (u *subscriptions) enforceLimit(more int) {
	s := u.session
	limit := s.lane.proxy.config.ClientOutputBufferLimit.PubSub
	if limit.Hard == 0 {
		limit.Hard = maxWaitingReplyBytes
	}
	waiting := int64(u.pushes.Len()+more) + s.client.OutputBytes.Load()
	if u.listening() && (waiting > limit.Hard || u.softClock.RunsOut(limit, waiting)) {
		s.drop(connection.OutputOverLimit)
	}
}

// deliver writes the waiting messages to the lane's output.
func (u *subscriptions) deliver() {
	const maxKeptBytes = 16 << 10
	u.session.lane.out.Raw(u.pushes.Bytes())
	if u.pushes.Truncate(0); cap(u.pushes.Bytes()) > maxKeptBytes {
		u.pushes.Reset(nil)
	}
}

// renewLost renews what has been lost.
func (u *subscriptions) renewLost() {
	if u.renewals != nil {
		if u.renewals.recover(); u.renewals.deliver() {
			u.session.wake()
		}
	}
	if u.lost && (u.renewals == nil || u.renewals.idle()) {
		u.renew()
	}
}

func (u *subscriptions) renew() {
	s := u.session
	u.lost, u.renewals = false, &pipeline{session: s}
	for kind, links := range u.links {
		bySlot := map[slots.Slot][]string{}
		for name, k := range links {
			slot := anySlot
			if channelKind(kind) == shardChannel {
				slot = slots.ForKey([]byte(name))
			}
			if k == nil {
				bySlot[slot] = append(bySlot[slot], name)
			}
		}
		for slot, names := range bySlot {
			r := s.lane.newRequestLocked(slot, repeatable|subscribing|restoring)
			r.bytes = append(resp.AppendCommand(r.bytes, append([]string{channelKinds[kind].subscribe}, names...)...), subscribedEnd...)
			u.renewals.addAll([]*request{r}, endUnlessRenewed)
		}
	}
}

// endUnlessRenewed hangs up, which is the only way to tell a subscriber that it hears nothing.
func endUnlessRenewed(s *session, parts []*request) {
	if parts[0].failed() {
		s.lane.proxy.engine.Log.Info("closing a subscriber whose subscription cannot be renewed", "addr", s.client.Addr, "error", errorText(parts[0].reply))
		s.closed = true
	}
}

// linkClosed notes that a link has closed.
func (u *subscriptions) linkClosed(k *link) {
	if u.byNode[k.node] != k {
		return
	}
	delete(u.byNode, k.node)
	maps.DeleteFunc(u.feeds, func(_ feed, holder *link) bool { return holder == k })
	u.fedBy = nil
	for _, links := range u.links {
		for name, holder := range links {
			if holder == k {
				links[name], u.lost = nil, true
			}
		}
	}
	u.session.wake()
}

func (u *subscriptions) closeLinks() {
	for _, k := range u.byNode {
		k.close()
	}
}

func (u *subscriptions) reset() {
	if u.renewals != nil {
		u.renewals.abandon()
	}
	u.closeLinks()
	delete(u.session.lane.feeding, u)
	*u = subscriptions{session: u.session}
}
