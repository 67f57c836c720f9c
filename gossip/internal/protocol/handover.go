package protocol

import (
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
