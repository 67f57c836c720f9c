package protocol

import (
	"errors"
	"slices"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// A migrating owner lets go of a slot at the sight of the importer's claim,
// whatever the epochs. Meanwhile an older record of the owner's may reach the
// importer with a higher epoch. If the importer gave way to that, the slot would
// have no owner. So it goes on importing the slot that it claims, and outbids the
// former owner, until it sees that one's claim withdrawn. Such a slot is "taken".
// The mark is in the record, so it outlasts a restart and passes to a successor.

// ErrStillClaimed refuses to pass on a slot that is still changing hands.
var ErrStillClaimed = errors.New("The slot's previous owner has yet to give up its claim. Try again")

// IsTaken reports whether an entry of r.Open marks a taken slot, which to clients is not open.
func IsTaken(r *wire.Record, open wire.OpenSlot) bool {
	return open.Direction == wire.Importing && includes(r.Slots, open.Slot)
}

// takenFrom returns the primary that n has taken slot from, or nil.
func (m *Machine) takenFrom(n *node, slot slots.Slot) *node {
	for _, open := range n.Open {
		if open.Slot == slot && IsTaken(n.Record, open) {
			return m.leaderOf(open.Peer)
		}
	}
	return nil
}

// take claims a slot, whoever has it.
func (m *Machine) take(slot slots.Slot) {
	if owner := m.ownerOf(slot); owner != nil && owner != m.self {
		m.open(wire.OpenSlot{Slot: slot, Direction: wire.Importing, Peer: owner.ID})
	}
	m.seize(slots.Range{First: slot, Last: slot})
}

// ownerOf pays no heed to masks.
func (m *Machine) ownerOf(slot slots.Slot) *node {
	if i := slices.IndexFunc(m.owners, func(v *node) bool { return includes(v.unmasked, slot) }); i >= 0 {
		return m.owners[i]
	}
	return nil
}

// isStillClaimed reports whether a live primary still claims a slot that n has taken from it.
func (m *Machine) isStillClaimed(n *node, slot slots.Slot) bool {
	former := m.takenFrom(n, slot)
	return former != nil && !former.suspected && !n.suspected
}

// defendTakenSlots reports whether it has changed this node's record. Between two
// nodes that have each taken a slot from the other the epochs decide, or neither would stop.
func (m *Machine) defendTakenSlots() bool {
	for _, open := range m.self.Open {
		if !IsTaken(m.self.Record, open) || includes(m.self.owned, open.Slot) {
			continue
		}
		owner := m.ownerOf(open.Slot)
		if owner != nil && owner == m.leaderOf(open.Peer) && m.takenFrom(owner, open.Slot) == nil && byClaim(owner, m.self) < 0 {
			m.seize()
		} else {
			m.edit(func(r *wire.Record) { r.Open = without(r.Open, open.Slot) })
		}
		return true
	}
	return false
}
