package protocol

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// Ownership is a function of the records. In each shard the primary with the
// latest term leads, and the claims of any other are void. Among leaders, a
// slot goes to the claim with the highest config epoch, and then the lowest ID.
// The leaders that end up with a slot are the owners, as is one that has yet to
// hear that a move has taken its last. They are the voters, unless seats.go says otherwise.

// topology is what derive computes, besides the fields of each node.
type topology struct {
	leaders      map[wire.ID]*node // by shard
	owners       []*node
	seats        []wire.ID // empty unless the voters are listed
	voters       []*node
	electorate   uint64  // a hash of the voters and the owners, their terms and their moves
	inSyncDigest uint64  // a hash of the owners' lists of replicas
	movers       []*node // the leaders that take part in a move
	assigned     slots.Set
}

func (m *Machine) majority() int { return m.seatCount()/2 + 1 }

func (m *Machine) seatCount() int { return max(len(m.seats), len(m.voters)) }

// primary returns the node that this one replicates, if any is known.
func (m *Machine) primary() *node { return m.byID[m.self.Primary] }

func byClaim(a, b *node) int {
	return cmp.Or(cmp.Compare(b.ConfigEpoch, a.ConfigEpoch), a.ID.Compare(b.ID))
}

func (m *Machine) derive() {
	wasVoter, oldElectorate, oldSeats := m.self.votes, m.electorate, m.seats
	m.topology = topology{leaders: make(map[wire.ID]*node, len(m.leaders))}
	for _, n := range m.nodes {
		n.owned, n.unmasked, n.owns, n.votes, n.replicas = nil, nil, false, false, nil
		rival := m.leaders[n.Shard]
		if n.IsPrimary() && (rival == nil || cmp.Or(cmp.Compare(rival.Term, n.Term), byClaim(n, rival)) < 0) {
			m.leaders[n.Shard] = n
		}
	}
	var claimants []*node
	for _, n := range m.nodes {
		if primary := m.byID[n.Primary]; primary != nil {
			primary.replicas, primary.hadReplicas = append(primary.replicas, n), true
		}
		if m.leaders[n.Shard] != n {
			continue
		}
		if len(n.Slots) > 0 || n.Move.Cedes() {
			claimants = append(claimants, n)
		}
		if n.Move.Phase != wire.NoMove {
			m.movers = append(m.movers, n)
		}
	}
	slices.SortFunc(claimants, byClaim)
	for _, n := range claimants {
		m.assign(n)
	}
	m.deriveVoters()
	m.trackLeftovers()
	m.stale, m.recountDue, m.out.Changed = false, true, true

	// A lease may rest on the promise of a node that has lost its seat.
	unseated := slices.ContainsFunc(oldSeats, func(id wire.ID) bool { return m.byID[id] == nil || !m.byID[id].votes })
	if m.self.votes && (!wasVoter || unseated && !slices.Equal(oldSeats, m.seats)) {
		m.assumePromises()
	}
	if m.electorate != oldElectorate {
		m.onNewElectorate()
	}
}

// assign gives n the slots of its claim that no stronger claim has taken.
func (m *Machine) assign(n *node) {
	claimed := slots.SetOf(n.Slots...)
	won := claimed
	won.RemoveAll(&m.assigned)
	if m.withoutCeded(n, &won); won.IsEmpty() && !n.Move.Cedes() {
		return
	}
	// A mask is local, and so must not change who votes, or for what.
	n.owns, m.owners = true, append(m.owners, n)
	m.electorate ^= wire.Hash(binary.AppendUvarint(binary.AppendUvarint(slices.Clone(n.ID[:]), n.Term), n.Move.Serial))
	if n.InSync != nil {
		m.inSyncDigest ^= n.extensionHash
	}
	if n.unmasked = n.Slots; won != claimed {
		n.unmasked = won.Ranges()
	}
	if n.owned = n.unmasked; n.masked != nil {
		won.RemoveAll(n.masked)
		n.owned = won.Ranges()
	}
	m.assigned.AddAll(&won)
}

// isDown reports whether the node should refuse all commands that name keys.
func (m *Machine) isDown() bool {
	reachable, covered := 0, m.assigned.Len() == slots.Count
	for _, v := range m.voters {
		if !v.suspected && !v.failed {
			reachable++
		}
	}
	for _, n := range m.owners {
		covered = covered && !(n.failed && len(n.owned) > 0)
	}
	return reachable < m.majority() || m.settings.RequireFullCoverage && !covered
}
