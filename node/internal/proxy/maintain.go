package proxy

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

// Time is counted in ticks, so that a pause of the proxy is not held against a node.
const (
	tick           = 100 * time.Millisecond
	ticksPerSecond = int64(time.Second / tick)

	// stallTicks of silence make the proxy look for another node.
	stallTicks = ticksPerSecond
	// lostSlotsTicks is how long a node that has lost its slots may take to say so.
	lostSlotsTicks = 2 * ticksPerSecond
	// idleTicks is how long a link that no session needs is kept.
	idleTicks = 30 * ticksPerSecond
)

// maintainLocked runs every tick.
func (l *lane) maintainLocked() {
	l.ticks++
	for _, n := range l.nodes {
		if n.stalled = false; n.failure != nil && !n.probing {
			n.probing = true
			l.startLocked(func() { l.probe(n) })
		}
	}
	for k := range l.links {
		k.maintain()
	}
	l.chooseKeylessNode()
	for u := range l.feeding {
		u.maintainFeeds()
	}
	if l.ticks%ticksPerSecond != 0 {
		return
	}
	for s := range l.sessions {
		s.maintain()
	}
	maps.DeleteFunc(l.users, func(_ credentials, u *user) bool { return u.unused() })
	if !l.patched {
		l.forgetDepartedNodesLocked()
	}
}

func (l *lane) forgetDepartedNodesLocked() {
	linked := map[*node]bool{}
	for k := range l.links {
		linked[k.node] = true
	}
	maps.DeleteFunc(l.nodes, func(addr string, n *node) bool {
		return !linked[n] && (!l.topology.has(addr) || n.lostSlots)
	})
}

// probe runs on a goroutine of its own. Any reply shows that the node is back.
func (l *lane) probe(n *node) {
	c, err := l.proxy.dialAndSend(n.addr, resp.AppendCommand(nil, "HELLO"))
	if err == nil {
		c.close()
	} else if _, refused := errors.AsType[loginError](err); refused {
		err = nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	n.probing = false
	l.noteDial(n, err)
}

func (k *link) maintain() {
	l := k.lane
	k.quiet++
	if k.queue.len() == 0 {
		k.maintainIdle()
		return
	}
	first := k.queue.first()
	if k.waited++; !k.node.lostSlots {
		k.lostSlotsFor = 0
	} else if k.lostSlotsFor++; min(k.quiet, k.lostSlotsFor) > lostSlotsTicks && first.asked == nil {
		k.close()
		return
	}
	switch {
	case first.is(blocking):
	case k.quiet > stallTicks && k.pool.readOnly:
		k.node.stalled = true
		k.close() // its reads go to the primary
	case time.Duration(k.quiet-1)*tick >= l.proxy.config.ProxyReplyTimeout:
		l.proxy.engine.Log.Warn("closing a connection to a node that does not reply", "addr", k.node.addr)
		k.close()
	case k.quiet > stallTicks && (k.use != borrowed || first.mayGoAnywhere()):
		k.node.stalled = true
		l.proxy.discovery.markStale()
		l.chooseKeylessNode()
		k.releaseKeyless()
	}
}

func (k *link) maintainIdle() {
	u := k.pool.user
	switch {
	case k.use == subscriber && !k.lane.topology.has(k.node.addr):
		k.close() // a node that has been removed may answer, but gets no messages
	case k.use == subscriber && k.quiet > stallTicks && (k.node.lostSlots || k.node.stalled):
		k.sendWithoutWaiting([]byte(subscribedEnd)) // a former primary that answers still gets every message
	case k.session != nil:
	case k.lane.users[u.credentials] != u, k.quiet > idleTicks && (k.use == spare || u.sessions == 0 || k.node.lostSlots):
		k.close()
	}
}

// releaseKeyless lets the requests that any node can answer, such as logins, leave a stalled link.
// With no other node to turn to, a lone one gets a link of its own: it may be the
// login of the client that comes to kill a script.
func (k *link) releaseKeyless() {
	if k.use == borrowed && k.lane.owners[anySlot] != k.node {
		k.close()
		return
	}
	waiting := k.queue.all()
	for i, r := range waiting {
		p := r.pipeline
		if p == nil || !r.mayGoAnywhere() && !r.is(optional) || k.use != shared {
			continue
		}
		if k.lane.owners[anySlot] == k.node && !r.is(optional) {
			if i == 0 || p.queue.len() > 1 {
				continue
			}
			r.traits, p.alone = r.traits|private, true
		}
		waiting[i] = &request{bytes: slices.Clone(r.bytes), preamble: r.preamble, skipped: r.skipped}
		p.hold(r, "node "+k.node.addr+" does not reply")
	}
}

// maintain runs every second.
func (s *session) maintain() {
	timeout := s.lane.proxy.config.Timeout
	if !s.requests.idle() || s.subscriptions.any() || s.client.OutputBytes.Load() > 0 {
		s.activeAt = s.lane.ticks
	}
	if timeout > 0 && time.Duration(s.lane.ticks-s.activeAt)*tick > timeout {
		s.client.Kill()
	}
	s.subscriptions.enforceLimit(0)
}
