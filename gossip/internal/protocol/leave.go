package protocol

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// Leave prepares for the process to exit: a primary offers its shard to its
// best replica. The machine must keep running until MayExit.
func (m *Machine) Leave(now time.Duration) {
	m.advance(now)
	if m.leftAt != 0 {
		return
	}
	m.leftAt, m.manual = m.newStamp().Time, nil
	for _, n := range m.nodes {
		if n != m.self && (n.Shard == m.self.Shard || n.votes && m.self.owns) {
			m.ping(n)
		}
	}
	m.runLeave()
}

// MayExit reports whether, after Leave, the shard has been handed over or
// cannot be.
func (m *Machine) MayExit() bool { return m.mayExit }

// Stay undoes Leave.
func (m *Machine) Stay() { m.leftAt, m.mayExit, m.roundDue = 0, false, true }

func (m *Machine) runLeave() {
	if m.leftAt == 0 || m.mayExit {
		return
	}
	waited := m.now - m.leftAt
	successor, undecided := m.chooseSuccessor()
	switch {
	case !m.self.owns || m.recovering, waited > 2*manualTimeout,
		waited > patience && !m.hearsMajority(patience):
		m.mayExit = true
	case m.handover != nil:
		m.mayExit = waited > patience && m.now-m.handover.replica.answeredAt > patience
	case successor == nil:
		m.mayExit = !undecided
	case !undecided || waited > 5*m.beat():
		m.send(successor, wire.HandoverOffer, wire.Message{})
	}
}

// chooseSuccessor returns the best replica that is ready to take over, and whether
// any has yet to say if it is.
func (m *Machine) chooseSuccessor() (successor *node, undecided bool) {
	successor = m.bestSuccessor(func(n *node) bool {
		if n.suspected || !n.isPromotable() || n.has(wire.Leaving) {
			return false
		}
		if n.answeredPing < m.leftAt {
			undecided = undecided || m.now-m.leftAt < patience
			return false
		}
		return n.has(wire.Linked) && m.now-n.answeredAt <= patience
	})
	return successor, undecided
}
