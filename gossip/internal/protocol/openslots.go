package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// A slot that is moved key by key is open on both primaries. That is part of
// their records, so it outlasts a restart and passes to a successor. SETSLOT is
// an operator's override, which needs no majority.

// SlotAction is a subcommand of CLUSTER SETSLOT.
type SlotAction int

// The actions of SetSlot.
const (
	Migrate SlotAction = iota
	Import
	Assign
	Stabilize
)

// SetSlot opens, closes or assigns a slot. Stabilize takes no peer. An owner
// must have no keys in a slot that it assigns to another.
func (m *Machine) SetSlot(now time.Duration, slot slots.Slot, action SlotAction, id wire.ID) error {
	m.advance(now)
	peer, owned := m.byID[id], includes(m.self.owned, slot)
	if err := m.checkSetSlot(slot, action, peer); err != nil {
		return err
	}
	switch {
	case action == Migrate:
		m.open(wire.OpenSlot{Slot: slot, Direction: wire.Migrating, Peer: id})
	case action == Import:
		m.open(wire.OpenSlot{Slot: slot, Direction: wire.Importing, Peer: id})
	case action == Stabilize, peer == m.self && owned:
		if m.takenFrom(m.self, slot) == nil {
			m.edit(func(r *wire.Record) { r.Open = without(r.Open, slot) })
		}
	case peer == m.self:
		m.take(slot)
	case owned:
		m.open(wire.OpenSlot{Slot: slot, Direction: wire.Given, Peer: id})
	case peer.masked != nil:
		peer.masked.Remove(slot)
		m.stale = true
	}
	m.recompute()
	return nil
}

func (m *Machine) checkSetSlot(slot slots.Slot, action SlotAction, peer *node) error {
	owned := includes(m.self.owned, slot)
	switch {
	case !m.self.IsPrimary():
		return errors.New("Please use SETSLOT only with masters.")
	case action == Stabilize:
		return nil
	case action == Migrate && !owned:
		return fmt.Errorf("I'm not the owner of hash slot %d", slot)
	case action == Import && owned:
		return fmt.Errorf("I'm already the owner of hash slot %d", slot)
	case peer == nil:
		return ErrUnknownNode
	case m.leaders[peer.Shard] != peer:
		return errors.New("Target node is not a master")
	case action != Assign && peer == m.self:
		return errors.New("Target node is myself")
	case slices.ContainsFunc(m.movers, func(n *node) bool { return includes(n.Move.Slots, slot) }):
		return fmt.Errorf("Slot %d is being moved by CLUSTER MIGRATESLOTS", slot)
	}
	// A taken slot that went on could lose its mark, or meet another, with records still on their way.
	owner, changesHands := m.ownerOf(slot), action == Migrate || action == Assign && owned != (peer == m.self)
	switch {
	case changesHands && owner != nil && m.isStillClaimed(owner, slot):
		return ErrStillClaimed
	case action == Migrate && includes(peer.Slots, slot):
		return fmt.Errorf("Target node has yet to give up its own claim to hash slot %d", slot)
	}
	return nil
}

func (m *Machine) open(slot wire.OpenSlot) {
	list := append(without(m.self.Open, slot.Slot), slot)
	slices.SortFunc(list, func(a, b wire.OpenSlot) int { return cmp.Compare(a.Slot, b.Slot) })
	m.edit(func(r *wire.Record) { r.Open = list })
}

func without(list []wire.OpenSlot, slot slots.Slot) []wire.OpenSlot {
	return slices.DeleteFunc(slices.Clone(list), func(open wire.OpenSlot) bool { return open.Slot == slot })
}

// reviseOpenSlots closes the slots that have changed hands or lost their peer,
// and points the others at the peer's successor.
func (m *Machine) reviseOpenSlots() {
	var revised []wire.OpenSlot
	for _, open := range m.self.Open {
		peer := m.leaderOf(open.Peer)
		closed := includes(m.self.owned, open.Slot) == (open.Direction == wire.Importing)
		if IsTaken(m.self.Record, open) {
			closed = peer == nil || !includes(peer.Slots, open.Slot)
		}
		if closed || peer == m.self || m.tombstone(open.Peer).InForce() {
			continue
		}
		if peer != nil {
			open.Peer = peer.ID
		}
		revised = append(revised, open)
	}
	if !slices.Equal(revised, m.self.Open) {
		m.edit(func(r *wire.Record) { r.Open = revised })
	}
}

// takeGivenSlots claims the slots that their owners have assigned to this node.
func (m *Machine) takeGivenSlots() {
	for _, v := range m.owners {
		for _, open := range v.Open {
			if open.Direction == wire.Given && open.Peer == m.self.ID && includes(v.owned, open.Slot) {
				m.take(open.Slot)
			}
		}
	}
}

func hasOpen(n *node, among []slots.Range) bool {
	return slices.ContainsFunc(n.Open, func(open wire.OpenSlot) bool { return includes(among, open.Slot) && !IsTaken(n.Record, open) })
}

func isSending(n *node, slot slots.Slot) bool {
	return slices.ContainsFunc(n.Open, func(open wire.OpenSlot) bool { return open.Slot == slot && open.Direction != wire.Importing })
}
