package protocol

import (
	"errors"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A handover moves a shard to a replica without losing a write. The replica
// keeps asking, with its offset in every request. The primary pauses writes,
// waits for that offset to reach its own, releases its promises and says so.
// The replica then wins an ordinary election. If it does not, the primary
// takes up its lease again, but only after the replica's time has run out.

const (
	// manualTimeout limits a manual failover, as in Redis.
	manualTimeout = 5 * time.Second
	// patience is how long a silent node may hold up paused writes or an exit.
	patience = time.Second
)

// Failover says how far an operator's failover may go.
type Failover int

// The kinds of CLUSTER FAILOVER.
const (
	Coordinated Failover = iota // with the primary's help, losing nothing
	Force                       // without the primary, but with a majority
	Takeover                    // without anyone
)

// manualFailover is the replica's side.
type manualFailover struct {
	attempt wire.Stamp
	mode    wire.Mode
	ready   bool // the replica may stand
}

// handover is the primary's side.
type handover struct {
	replica  *node
	attempt  wire.Stamp
	pause    uint64
	phase    handoverPhase
	offset   int64 // of the last write, once paused
	deadline time.Duration
}

type handoverPhase int

const (
	pausing  handoverPhase = iota // writes may still be under way
	paused                        // the replica is catching up
	released                      // the replica is standing
	resuming                      // it did not win, and the lease is being renewed
)

// StartFailover makes this replica take over its shard. On a primary that is
// waiting for an unreachable replica or candidate, Force and Takeover end the wait.
func (m *Machine) StartFailover(now time.Duration, kind Failover) error {
	m.advance(now)
	defer m.settle()
	primary := m.primary()
	switch {
	case m.self.IsPrimary():
		waiting := m.recovering || m.isLongContested() || kind == Takeover && m.settings.Quorum
		if kind == Coordinated || !waiting {
			return errors.New("You should send CLUSTER FAILOVER to a replica")
		}
		m.notef("told to serve without waiting any longer")
		m.recovering, m.yielding, m.out.Changed = false, false, true
		if kind == Takeover {
			m.promote(m.nextEpoch())
		}
	case kind == Takeover: // even if the primary is forgotten, or the data would be out of reach
		m.notef("taking over the shard without an election")
		m.promote(m.nextEpoch())
	case primary == nil:
		return errors.New("I'm a replica but my master is unknown to me")
	case kind == Force:
		m.manual = &manualFailover{attempt: m.newStamp(), mode: wire.Forced, ready: true}
	case primary.suspected || primary.failed:
		return errors.New("Master is down or failed, please use CLUSTER FAILOVER FORCE")
	default:
		m.requestHandover()
	}
	return nil
}

func (m *Machine) requestHandover() {
	if m.manual == nil {
		m.manual = &manualFailover{attempt: m.newStamp(), mode: wire.Invited}
		m.runManualFailover()
	}
}

func (m *Machine) onHandoverOffer(from *node) {
	if from == m.primary() && m.leftAt == 0 {
		m.requestHandover()
	}
}

func (m *Machine) runManualFailover() {
	switch primary := m.primary(); {
	case m.manual == nil:
	case m.now-m.manual.attempt.Time > manualTimeout || primary == nil:
		m.notef("the manual failover timed out")
		m.manual = nil
	case !m.manual.ready && m.isLinked() && primary.votes:
		m.send(primary, wire.HandoverRequest, wire.Message{Echo: m.manual.attempt})
	}
}

func (m *Machine) onHandoverRequest(from *node, msg *wire.Message) {
	if from.Primary != m.self.ID || msg.Stamp != from.latest.Stamp {
		return
	}
	if m.handover == nil && m.isLeased() {
		m.notef("pausing writes to hand the shard over to node %s", from)
		m.pauses++
		m.handover = &handover{replica: from, attempt: msg.Echo, pause: m.pauses}
		m.out.Changed = true
	}
	h := m.handover
	if h == nil || h.replica != from || h.attempt != msg.Echo {
		return
	}
	if h.phase < released {
		h.deadline = m.now + patience
	}
	if h.phase == paused && msg.Position.Offset >= h.offset {
		h.phase, h.deadline = released, m.now+manualTimeout+manualTimeout/10
		m.updateLease()
	}
	if h.phase == released {
		m.send(from, wire.HandoverReady, wire.Message{Echo: h.attempt})
	}
}

func (m *Machine) onHandoverReady(from *node, msg *wire.Message) {
	if m.manual != nil && from == m.primary() && msg.Echo == m.manual.attempt {
		m.manual.ready = true
		m.runElection()
	}
}

func (m *Machine) runHandover() {
	switch h := m.handover; {
	case h == nil:
	case h.phase == pausing && m.status.Paused == h.pause:
		h.phase, h.offset = paused, m.status.Offset
	case h.phase == released && m.now > h.deadline:
		h.phase, h.deadline = resuming, m.now+patience
	case m.now > h.deadline || h.phase == resuming && m.isLeased():
		m.notef("node %s did not take over; resuming writes", h.replica)
		m.handover, m.out.Changed = nil, true
		m.mayExit = m.leftAt != 0
	case h.phase == released && h.replica.unansweredSince == 0:
		m.pingSoon(h.replica) // in case the news of its victory was lost
	}
}
