package protocol

import (
	"slices"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// seize adds slots to this primary's claim, and makes that the strongest.
func (m *Machine) seize(ranges ...slots.Range) {
	claim := slots.SetOf(slices.Concat(m.self.Slots, ranges)...)
	outbid := slices.ContainsFunc(m.owners, func(v *node) bool { return v != m.self && v.ConfigEpoch >= m.self.ConfigEpoch })
	m.edit(func(r *wire.Record) {
		if r.Slots = claim.Ranges(); outbid || r.ConfigEpoch != m.currentEpoch {
			r.ConfigEpoch = m.nextEpoch()
		}
	})
}

// withoutCeded takes from n's claim the slots that it is moving to a primary
// which now claims them. Epochs do not decide those: n's may have grown since,
// as in a failover, and the keys would be lost with the slots. Of two records that
// send a slot to each other one is out of date, and neither gives way.
func (m *Machine) withoutCeded(n *node, claim *slots.Set) {
	if target := m.leaders[n.Move.Shard]; n.Move.Cedes() && target != nil {
		taken := intersection(target.Slots, n.Move.Slots)
		if back := &target.Move; back.Cedes() && back.Shard == n.Shard {
			returning := slots.SetOf(back.Slots...)
			taken.RemoveAll(&returning)
		}
		claim.RemoveAll(&taken)
	}
	for _, open := range n.Open {
		if peer := m.leaderOf(open.Peer); open.Direction != wire.Importing && peer != nil && peer != n &&
			includes(peer.Slots, open.Slot) && !isSending(peer, open.Slot) {
			claim.Remove(open.Slot)
		}
	}
}

// leaderOf returns the primary of a node's shard, or nil.
func (m *Machine) leaderOf(id wire.ID) *node {
	if n := m.byID[id]; n != nil {
		return m.leaders[n.Shard]
	}
	return nil
}

func addRanges(set *slots.Set, ranges []slots.Range) {
	for _, r := range ranges {
		set.AddRange(r)
	}
}

func intersection(a, b []slots.Range) slots.Set {
	both, other := slots.SetOf(a...), slots.SetOf(b...)
	both.Intersect(&other)
	return both
}

func overlaps(a, b []slots.Range) bool { return intersection(a, b) != slots.Set{} }

func covers(whole, part []slots.Range) bool { return intersection(whole, part) == slots.SetOf(part...) }

func includes(ranges []slots.Range, slot slots.Slot) bool {
	return slices.ContainsFunc(ranges, func(r slots.Range) bool { return r.First <= slot && slot <= r.Last })
}
