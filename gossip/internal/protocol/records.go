package protocol

import (
	"cmp"
	"slices"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// Every node holds the newest record of every other, and derives the rest from
// those. Merging records is commutative and idempotent, so views converge in
// whatever order messages arrive. A node sends its record to all when it
// changes. What gets lost is left to repair.go.

func (m *Machine) allRecords() []*wire.Record {
	records := make([]*wire.Record, len(m.nodes))
	for i, n := range m.nodes {
		records[i] = n.Record
	}
	return records
}

func (m *Machine) merge(msg *wire.Message) {
	for _, t := range msg.Tombstones {
		m.storeTombstone(t)
	}
	if m.isPremature(msg) || m.endsListEarly(msg) {
		return
	}
	m.mergeSeating(msg.Seating)
	var newcomers []*node
	for _, r := range msg.Records {
		switch n := m.byID[r.ID]; {
		case n == nil:
			if !m.tombstone(r.ID).InForce() && len(m.nodes) < wire.MaxNodes {
				newcomers = append(newcomers, m.store(r))
				m.notef("node %s joined, at %s", r.ID, r.Peer.Bus())
			}
		case !n.isOutdatedBy(r):
		case n == m.self:
			// The state was restored from a backup. The node is the authority
			// on itself, so it outbids its former record.
			m.edit(func(own *wire.Record) { own.Version = r.Version })
		case n.Extended && isNeedlesslyBasic(msg):
			m.awaitWhole(n, r)
		default:
			if r.Peer != n.Peer {
				m.pingSoon(n)
			}
			m.store(r)
		}
	}
	for _, n := range newcomers {
		n.newcomer = true
		m.send(n, wire.Update, wire.Message{Records: m.introduction()})
		m.pingSoon(n)
	}
}

func (n *node) isOutdatedBy(r *wire.Record) bool {
	if r.Version != n.Version || r == n.Record {
		return r.Version > n.Version
	}
	return cmp.Or(cmp.Compare(r.Hash(), n.hash), cmp.Compare(r.ExtensionHash(), n.extensionHash)) > 0
}

// isPremature reports whether a message's records give up a slot that no other
// record claims. As a rule they have overtaken the news of who took it, and would
// take this node down until that came. So they are left to repair: a full state has
// both, unless it is too old to know where the slot has gone since. A later one will.
func (m *Machine) isPremature(msg *wire.Message) bool {
	switch msg.Kind {
	case wire.Update, wire.StateRequest:
		return m.orphanedBy(msg.Records) != slots.Set{}
	case wire.State:
		orphans := m.orphanedBy(msg.Records)
		outdated := !orphans.IsEmpty() && slices.ContainsFunc(msg.Records, func(r *wire.Record) bool { return overlaps(r.Slots, orphans.Ranges()) })
		if outdated && (m.refusedStateAt == 0 || m.now-m.refusedStateAt > 2*repairWindow) {
			m.refusedStateAt = m.now
		}
		return outdated && m.now-m.refusedStateAt < repairWindow // two nodes must not refuse each other for ever
	default:
		return false
	}
}

// orphanedBy returns the slots that records would leave unclaimed.
func (m *Machine) orphanedBy(records []*wire.Record) slots.Set {
	var orphans, claimed slots.Set
	if !slices.ContainsFunc(records, func(r *wire.Record) bool {
		n := m.byID[r.ID]
		return n != nil && r.Version > n.Version && !slices.Equal(r.Slots, n.Slots)
	}) {
		return orphans
	}
	replaced := map[*node]bool{}
	for _, r := range records {
		n := m.byID[r.ID]
		if n != nil && r.Version <= n.Version {
			continue
		}
		addRanges(&claimed, r.Slots)
		if n != nil {
			replaced[n] = true
			addRanges(&orphans, n.Slots)
		}
	}
	if orphans.RemoveAll(&claimed); orphans.IsEmpty() {
		return orphans
	}
	for _, n := range m.nodes {
		if !replaced[n] {
			addRanges(&claimed, n.Slots)
		}
	}
	orphans.RemoveAll(&claimed)
	return orphans
}

// store adds or replaces a record.
func (m *Machine) store(r *wire.Record) *node {
	n := m.byID[r.ID]
	if n == nil {
		n = &node{knownSince: m.now, steadySince: m.now, silentSince: m.now}
		i, _ := slices.BinarySearchFunc(m.nodes, r.ID, func(n *node, id wire.ID) int { return n.ID.Compare(id) })
		m.nodes = slices.Insert(m.nodes, i, n)
		m.byID[r.ID] = n
		m.membersHash ^= wire.Hash(r.ID[:])
	}
	m.toggleInDigests(n)
	n.Record, n.hash, n.extensionHash = r, r.Hash(), r.ExtensionHash()
	m.toggleInDigests(n)
	n.voterHash = 0
	m.raiseEpoch(max(r.ConfigEpoch, r.Term))
	m.stale, m.out.Save = true, true
	return n
}

func (m *Machine) remove(n *node) {
	m.nodes = slices.DeleteFunc(m.nodes, func(other *node) bool { return other == n })
	delete(m.byID, n.ID)
	m.membersHash ^= wire.Hash(n.ID[:])
	m.toggleInDigests(n)
	m.stale, m.out.Save = true, true
}

func (m *Machine) toggleInDigests(n *node) {
	m.digest ^= n.hash
	m.extensionDigest ^= n.extensionHash
}

// edit changes this node's own record. change gets a copy, and must replace
// Slots rather than modify it.
func (m *Machine) edit(change func(*wire.Record)) {
	r := *m.self.Record
	change(&r)
	if r.Hash() != m.self.hash || r.ExtensionHash() != m.self.extensionHash || r.Version != m.self.Version {
		r.Version++
		m.store(&r)
		m.unsent = true
	}
}

// introduction returns this node's record and those that explain it. Nobody
// then sees a primary step down without seeing who took its place.
func (m *Machine) introduction() []*wire.Record {
	records := []*wire.Record{m.self.Record}
	if primary := m.primary(); primary != nil {
		records = append(records, primary.Record)
	}
	return records
}

func (m *Machine) announce() {
	if m.unsent && m.now >= m.quietUntil {
		m.broadcast(wire.Message{Records: append(m.introduction(), m.causes...)})
		m.unsent, m.causes = false, nil
	}
}

func (m *Machine) broadcast(update wire.Message) {
	for _, n := range m.nodes {
		if n != m.self {
			m.send(n, wire.Update, update)
		}
	}
}
