package protocol

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// These are the operator's overrides. They need no majority, and their errors
// are worded as Redis's because clients see them.

// unassignDelay holds back the news that this node has given up slots. A repair
// deletes a slot and adds it again at once, which must not take the cluster down.
const unassignDelay = 250 * time.Millisecond

// AddSlots claims slots that nobody owns.
func (m *Machine) AddSlots(now time.Duration, set *slots.Set) error {
	m.advance(now)
	for slot := range set.All() {
		if m.assigned.Has(slot) {
			return fmt.Errorf("Slot %d is already busy", slot)
		}
	}
	if !m.self.IsPrimary() {
		return errors.New("A replica cannot own slots")
	}
	claim := slots.SetOf(m.self.Slots...)
	claim.AddAll(set)
	m.quietUntil = 0
	m.edit(func(r *wire.Record) { r.Slots = claim.Ranges() })
	m.recompute()
	return nil
}

// DeleteSlots unassigns slots: this node's own everywhere, and another's here
// only, until that node is next heard from.
func (m *Machine) DeleteSlots(now time.Duration, set *slots.Set) error {
	m.advance(now)
	for slot := range set.All() {
		if !m.assigned.Has(slot) {
			return fmt.Errorf("Slot %d is already unassigned", slot)
		}
	}
	for _, n := range m.nodes {
		claim := slots.SetOf(n.Slots...)
		hit := claim
		switch hit.Intersect(set); {
		case hit.IsEmpty():
		case n == m.self:
			claim.RemoveAll(set)
			m.quietUntil = m.now + unassignDelay
			m.edit(func(r *wire.Record) { r.Slots = claim.Ranges() })
		default:
			if n.masked != nil {
				hit.AddAll(n.masked)
			}
			n.masked, m.stale = &hit, true
		}
	}
	m.recompute()
	return nil
}

// SetConfigEpoch gives a new node its first config epoch.
func (m *Machine) SetConfigEpoch(now time.Duration, epoch uint64) error {
	m.advance(now)
	switch {
	case epoch > wire.MaxCounter/2:
		return fmt.Errorf("Invalid config epoch specified: %d", epoch)
	case len(m.nodes) > 1 || !m.self.IsPrimary():
		return errors.New("The user can assign a config epoch only when the node does not know any other node.")
	case m.self.ConfigEpoch != 0:
		return errors.New("Node config epoch is already non-zero")
	}
	m.edit(func(r *wire.Record) { r.ConfigEpoch = epoch })
	m.recompute()
	return nil
}

// BumpEpoch makes this primary's claim the strongest, unless it already is.
func (m *Machine) BumpEpoch(now time.Duration) (epoch uint64, bumped bool) {
	m.advance(now)
	if m.self.IsPrimary() && (m.self.ConfigEpoch == 0 || m.self.ConfigEpoch != m.currentEpoch) {
		m.edit(func(r *wire.Record) { r.ConfigEpoch = m.nextEpoch() })
		bumped = true
	}
	m.recompute()
	return m.self.ConfigEpoch, bumped
}

// Replicate makes this node a replica of id. hasKeys says whether it holds data.
func (m *Machine) Replicate(now time.Duration, id wire.ID, hasKeys bool) error {
	m.advance(now)
	target := m.byID[id]
	switch {
	case target == nil:
		return ErrUnknownNode
	case target == m.self:
		return errors.New("Can't replicate myself")
	case !target.IsPrimary():
		return errors.New("I can only replicate a master, not a replica.")
	case m.self.IsPrimary() && (hasKeys || len(m.self.Slots) > 0):
		return errors.New("To set a master the node must be empty and without assigned slots.")
	case m.leaders[target.Shard] == m.self:
		return errors.New("Can't replicate a master that this node has replaced")
	}
	m.follow(m.leaders[target.Shard])
	m.recompute()
	return nil
}

// Reset leaves the cluster and becomes a primary without slots. A hard reset
// also takes a new ID and starts the epochs again.
func (m *Machine) Reset(now time.Duration, hard bool) {
	m.advance(now)
	for _, n := range slices.Clone(m.nodes) {
		if n != m.self || hard {
			m.remove(n)
		}
	}
	for _, t := range m.tombstones {
		m.digest ^= t.Hash()
	}
	m.cluster, m.tombstones, m.meetings, m.openVotes = withdrawn, nil, nil, nil
	m.joined, m.hasLed, m.leftoverState = wire.Position{}, false, leftoverState{}
	m.seating, m.extensionDigest = wire.Seating{}, m.extensionDigest^m.seating.Hash()
	m.search, m.witness, m.out.Save = search{}, false, true
	m.endRole()
	if hard {
		m.currentEpoch, m.ballots = 0, ballots{}
		m.self = m.store(&wire.Record{ID: m.newID(), Peer: m.self.Peer})
		m.publishSettings()
	}
	m.foundShard()
}

// Detach makes a replica the primary of a new shard.
func (m *Machine) Detach(now time.Duration) {
	if m.advance(now); !m.self.IsPrimary() {
		m.endRole()
		m.joined, m.hasLed = wire.Position{}, false
		m.foundShard()
	}
}

func (m *Machine) foundShard() {
	m.edit(func(r *wire.Record) {
		r.Shard, r.Primary, r.Term, r.Slots, r.Synced = m.newID(), wire.ID{}, 0, nil, false
		r.Move, r.Open, r.InSync = wire.Move{}, nil, nil
	})
	m.recompute()
}
