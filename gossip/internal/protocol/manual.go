package protocol

import (
	"errors"
	"fmt"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// Failover says how far an operator's failover may go.
type Failover int

// The kinds of CLUSTER FAILOVER.
const (
	Coordinated Failover = iota // with the primary's help, losing nothing
	Force                       // without the primary, but with a majority
	Takeover                    // without anyone
	Inherit                     // as Force, but the choice of the shard's quorum rather than an operator's
)

// manualFailover is the replica's side.
type manualFailover struct {
	attempt wire.Stamp
	mode    wire.Mode
	ready   bool // the replica may stand
	pins    bool // it is an operator's choice, which spreading must not undo
}

// StartFailover makes this replica take over its shard. On a primary that is
// waiting for an unreachable replica or candidate, Force and Takeover end the wait.
func (m *Machine) StartFailover(now time.Duration, kind Failover) error {
	m.advance(now)
	defer m.recompute()
	primary := m.primary()
	switch {
	case m.self.IsPrimary():
		waiting := m.recovering || m.isLongContested() || kind == Takeover && (m.settings.Quorum || m.hasListedSeats() && m.self.owns && !m.isLeased())
		if kind == Coordinated || !waiting {
			return errors.New("You should send CLUSTER FAILOVER to a replica")
		}
		m.notef("told to serve without waiting any longer")
		m.endRecovery()
		if kind == Takeover {
			m.promote(m.nextEpoch(), nil, true)
		}
	case kind == Takeover: // even if the primary is forgotten, or the data would be out of reach
		m.notef("taking over the shard without an election")
		m.promote(m.nextEpoch(), nil, true)
	case primary == nil:
		return errors.New("I'm a replica but my master is unknown to me")
	case kind == Force && !m.reachesMajority():
		return fmt.Errorf("An election needs %d of the %d voters, and fewer can be reached. Use CLUSTER FAILOVER TAKEOVER to do without",
			m.majority(), m.seatCount())
	case kind == Force || kind == Inherit:
		m.manual = &manualFailover{attempt: m.newStamp(), mode: wire.Forced, ready: true, pins: kind == Force}
	case primary.suspected || primary.failed:
		return errors.New("Master is down or failed, please use CLUSTER FAILOVER FORCE")
	default:
		m.requestHandover()
		m.manual.pins = true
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
	case !m.manual.ready && m.isLinked() && primary.owns:
		m.send(primary, wire.HandoverRequest, wire.Message{Echo: m.manual.attempt})
	}
}

func (m *Machine) onHandoverReady(from *node, msg *wire.Message) {
	if m.manual != nil && from == m.primary() && msg.Echo == m.manual.attempt {
		m.manual.ready = true
		m.runElection()
	}
}
