package proxy

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// ownClients answers CLIENT LIST, INFO and KILL about the proxy's own clients. A node first
// checks the user's right to the command, with a request that concerns no client there.
func ownClients(s *session, c *call) bool {
	if s.ownReply != nil {
		s.answer(s.ownReply)
		s.ownReply, s.asksOfClients, s.quitting = nil, false, s.endsAfterOwnReply
		return true
	}
	if s.asksOfClients || !s.requests.idle() {
		return false
	}
	s.asksOfClients = true
	probe := []string{"CLIENT", c.cmd.Name, "ID", strconv.Itoa(math.MaxInt32 << 16)}
	if c.cmd.Name == "info" {
		probe = probe[:2]
	} else if i := slices.IndexFunc(c.args, func(arg []byte) bool { return engine.Is(arg, "USER") }); i%2 == 0 && i+1 < len(c.args) {
		probe = append(probe, "USER", string(c.args[i+1])) // only a node knows whether there is one
	}
	l, command := s.lane, c.appendTo(nil)
	r := l.newRequestLocked(anySlot, repeatable)
	r.bytes = resp.AppendCommand(r.bytes, probe...)
	s.requests.addAll([]*request{r}, func(s *session, _ []*request) {
		if r.failed() {
			s.ownReply = bytes.Clone(r.reply)
		} else {
			l.startLocked(func() { l.proxy.runOnClients(s, command) })
		}
	})
	return false
}

// runOnClients locks every lane, which only it does, so that the engine may look at all their clients.
func (p *Proxy) runOnClients(asking *session, command []byte) {
	for _, l := range p.lanes {
		l.mu.Lock()
		defer l.mu.Unlock()
		for s := range l.sessions {
			s.describe()
		}
	}
	if !asking.closed {
		asking.ownReply = bytes.Clone(asking.runOnEngine(command))
		asking.endsAfterOwnReply, asking.quitting = asking.quitting, false
		asking.wake()
	}
}

// describe tells the engine what the session keeps in its place.
func (s *session) describe() {
	state := &engine.Proxied{User: defaultUser, Queued: -1, Watched: s.watch.keys.count}
	if s.pool != nil {
		state.User = s.pool.user.name
	}
	if s.transaction.open {
		state.Queued = s.transaction.commands
	}
	u := &s.subscriptions
	state.Channels, state.Patterns, state.ShardChannels = len(u.links[plainChannel]), len(u.links[pattern]), len(u.links[shardChannel])
	state.Blocked = !s.requests.idle() && s.requests.queue.first().is(blocking)
	s.client.Proxied = state
	s.client.NoteActive(time.Now().Add(-time.Duration(s.lane.ticks-s.requestedAt) * tick).UnixMilli())
}
