package protocol

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// Every node pings every other three times per node timeout, and sooner again
// when it gets no answer. The same exchange detects failures, renews leases,
// carries failure reports and compares digests. News that cannot wait starts a
// round, in which everyone is pinged at once.

func (m *Machine) pingInterval() time.Duration { return m.settings.NodeTimeout / 3 }

// retryInterval is the wait after a ping that did not get what it was sent for.
func (m *Machine) retryInterval(n *node) time.Duration {
	switch {
	case n.suspected:
		return min(m.pingInterval(), time.Second)
	case m.leftAt != 0, n.votes && m.holding && !m.isLeased():
		return min(m.settings.NodeTimeout/15, 5*m.beat())
	}
	return min(m.settings.NodeTimeout/15, time.Second)
}

func (m *Machine) pingSoon(n *node) { n.nextPing = 0 }

func (m *Machine) sendHeartbeats() {
	// A round costs a message per node, so large clusters space them out.
	round := m.roundDue && m.now-m.roundAt >= max(m.beat(), time.Duration(len(m.nodes))*time.Millisecond/2)
	if round {
		m.roundDue, m.roundAt = false, m.now
	}
	for _, n := range m.nodes {
		if n != m.self && (round || m.now >= n.nextPing) {
			m.ping(n)
		}
	}
}

func (m *Machine) ping(n *node) {
	if n.unansweredSince == 0 {
		n.unansweredSince = m.now
	} else if n.answeredAt == 0 || !n.isCurrent() {
		// It may not know this node, or only at a former address.
		m.send(n, wire.Update, wire.Message{Records: m.introduction()})
		if n.suspected && n.latest.Kind == 0 && n.Extended && !m.hasListedSeats() { // it may have been rolled back as well
			m.sendTo(n.Peer.Bus(), wire.Update, wire.Message{Header: wire.Header{To: n.ID.Tag()}, Records: m.introduction()})
		}
	}
	n.pingedAt, n.nextPing = m.now, m.now+m.retryInterval(n)
	msg := wire.Message{Electorate: m.electorate, Suspects: m.accusations}
	if m.asking && n.votes {
		msg.Promise = m.settings.NodeTimeout
	}
	m.send(n, wire.Ping, msg)
}

func (m *Machine) onPing(from *node, msg *wire.Message) {
	pong := wire.Message{Echo: msg.Stamp, Suspects: m.accusations}
	if msg.Promise > 0 {
		pong.OpenVotes = m.openVotes
		if m.mayRenew(from, msg) {
			pong.Promise, pong.InSyncDigest = m.promiseTo(from, msg.Promise), m.inSyncDigest
		}
	}
	m.send(from, wire.Pong, pong)
}

func (m *Machine) onPong(from *node, msg *wire.Message) {
	if !m.issued(msg.Echo) || msg.Echo.Time <= from.answeredPing {
		return
	}
	m.noteAnswer(from, msg.Echo.Time)
	m.noteGrant(from, msg)
	if from.nextPing != 0 && m.leftAt == 0 && (msg.Promise > 0 || !m.asking || !from.votes) {
		// The jitter spreads out the pings that a round has bunched up.
		from.nextPing = msg.Echo.Time + m.pingInterval() - m.jitter(m.pingInterval()/8)
	}
	if m.self.owns && !m.isLeased() {
		m.recoverData()
		m.updateLease()
	}
}

// noteAnswer records that from has answered a request sent at the given time.
func (m *Machine) noteAnswer(from *node, sent time.Duration) {
	from.answeredPing = max(from.answeredPing, sent)
	from.answeredAt, from.silentSince, from.unansweredSince = m.now, m.now, 0
	if sent > from.refusedAt {
		from.refusedAt = 0
		m.setSuspected(from, false)
	}
	m.acceptRelease(from)
}

// Mute says whether the node's messages are being withheld. It then gets no
// answers, and goes by the others' own heartbeats to tell who is up.
func (m *Machine) Mute(muted bool) { m.muted = muted }

// excuseSilence gives the nodes that are not suspected yet a fair chance to
// answer, after this node has failed to ask them in time.
func (m *Machine) excuseSilence() {
	for _, n := range m.nodes {
		if !n.suspected {
			n.silentSince = max(n.silentSince, m.now-m.pingInterval())
			m.pingSoon(n)
		}
	}
}
