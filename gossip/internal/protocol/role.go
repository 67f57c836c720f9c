package protocol

import (
	"cmp"
	"slices"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// adjustRole makes this node's record agree with what the others imply. It
// takes one step at a time; recompute repeats it until nothing is left.
func (m *Machine) adjustRole() {
	switch leader := m.leaders[m.self.Shard]; {
	case !m.self.IsPrimary():
		if target := m.rightfulPrimary(); target != nil {
			m.follow(target)
		}
	case leader != m.self:
		m.notef("node %s has taken over this shard in epoch %d", leader, leader.Term)
		m.follow(leader)
	case m.defendTakenSlots():
	case !slices.Equal(m.self.owned, m.self.Slots):
		m.surrenderSlots()
	case m.isMoveComplete() && !m.isLeavingVoters():
		m.completeMove()
	default:
		m.reviseOpenSlots()
		m.takeGivenSlots()
		m.resolveEpochCollision()
	}
}

// rightfulPrimary returns whom this replica should follow, or nil if it cannot
// tell.
func (m *Machine) rightfulPrimary() *node {
	if leader := m.leaders[m.self.Shard]; leader != nil && leader.Term >= m.self.Term {
		return leader
	}
	if primary := m.primary(); primary != nil && primary.Shard != m.self.Shard {
		return m.leaders[primary.Shard] // it has moved, and its replicas go along
	}
	return nil
}

// follow makes this node a replica of primary.
func (m *Machine) follow(primary *node) {
	sameShard, wasPrimary := primary.Shard == m.self.Shard, m.self.IsPrimary()
	if m.self.Primary != primary.ID {
		m.notef("replicating node %s", primary)
		m.endRole()
	}
	if !sameShard {
		m.joined, m.hasLed = wire.Position{}, false
	}
	m.edit(func(r *wire.Record) {
		r.Primary, r.Shard, r.Term = primary.ID, primary.Shard, primary.Term
		r.ConfigEpoch, r.Slots, r.Move, r.Open, r.InSync = 0, nil, wire.Move{}, nil, nil
		r.Synced = sameShard && (r.Synced || wasPrimary && (!m.loaded || m.hasData()))
	})
}

// promote makes this node its shard's primary from epoch on, and the keeper of seats.
func (m *Machine) promote(epoch uint64, seats []wire.ID, pinned bool) {
	former := cmp.Or(m.primary(), m.self)
	pin := m.pin
	m.endRole()
	if m.stampSeating(epoch, seats); former == m.self {
		m.pin = pin
	} else if pinned {
		m.pinAgainst(former)
	}
	m.joined = wire.Position{Term: epoch, Offset: m.status.Offset}
	m.edit(func(r *wire.Record) {
		r.Primary, r.Term, r.Synced = wire.ID{}, epoch, false
		r.ConfigEpoch, r.Slots = max(r.ConfigEpoch, epoch), former.owned
		r.Move, r.Open, r.InSync = former.Move, former.Open, m.inheritInSync(former, epoch)
	})
}

// endRole drops whatever was under way for the role that the node is leaving.
func (m *Machine) endRole() {
	m.candidacy, m.handover, m.manual, m.proposal = candidacy{}, nil, nil, proposal{}
	m.followers, m.spreading, m.stepDown = followers{}, spreading{}, stepDown{}
	m.endRecovery()
}

// surrenderSlots stops claiming what stronger claims have taken. A primary
// that loses its last slot this way becomes a replica of the taker.
func (m *Machine) surrenderSlots() {
	lost, kept := slots.SetOf(m.self.Slots...), slots.SetOf(m.self.owned...)
	lost.RemoveAll(&kept)
	var taker *node
	for _, v := range m.owners {
		taken := slots.SetOf(v.owned...)
		if taken.Intersect(&lost); !taken.IsEmpty() {
			taker, m.causes = v, append(m.causes, v.Record)
			m.notef("node %s has taken %d of this node's slots", v, taken.Len())
		}
	}
	if kept.IsEmpty() && taker != nil && m.settings.AllowMigration && !m.self.Move.Cedes() {
		m.follow(taker)
		return
	}
	m.edit(func(r *wire.Record) { r.Slots = m.self.owned })
}

// resolveEpochCollision gives this primary a new config epoch if it shares its
// own with one of a higher ID. Those that collide skip by their rank, so that
// they do not all collide again, and stay in the order that their IDs gave.
func (m *Machine) resolveEpochCollision() {
	var higher uint64
	for _, n := range m.leaders {
		if n.ConfigEpoch == m.self.ConfigEpoch && n.ID.Compare(m.self.ID) > 0 {
			higher++
		}
	}
	if higher > 0 {
		m.edit(func(r *wire.Record) { r.ConfigEpoch = m.currentEpoch + higher })
		m.notef("config epoch collided with another primary's, and is now %d", m.self.ConfigEpoch)
	}
}
