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
	leaders map[wire.ID]*node // by shard
	owners  []*node           // in order of shard
	members []*node           // the others of this node's shard
	// allExtended says that every record is, and votersExtended that those of the owners and the voters are.
	allExtended, votersExtended bool
	// shardsHash is of the owners' shards. seatHashes has, for each owner, its part of both hashes below.
	shardsHash   uint64
	seatHashes   []uint64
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
	m.topology = topology{leaders: make(map[wire.ID]*node, len(m.leaders)), allExtended: true}
	for _, n := range m.nodes {
		n.owned, n.unmasked, n.owns, n.votes, n.replicas = nil, nil, false, false, nil
		if m.allExtended = m.allExtended && n.Extended; n.Shard == m.self.Shard && n != m.self {
			m.members = append(m.members, n)
		}
		if !n.IsPrimary() {
			continue
		}
		if rival := m.leaders[n.Shard]; rival == nil || cmp.Or(cmp.Compare(rival.Term, n.Term), byClaim(n, rival)) < 0 {
			m.leaders[n.Shard] = n
		}
	}
	var claimants []*node
	for _, n := range m.nodes {
		if n.follows = nil; !n.IsPrimary() {
			if n.follows = m.byID[n.Primary]; n.follows != nil {
				n.follows.replicas, n.follows.hadReplicas = append(n.follows.replicas, n), true
			}
			continue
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
	m.fingerprintOwners()
	m.deriveVoters()
	basic := func(n *node) bool { return !n.Extended }
	m.votersExtended = m.allExtended || !slices.ContainsFunc(m.owners, basic) && !slices.ContainsFunc(m.voters, basic)
	m.trackLeftovers()
	m.stale, m.recountDue, m.out.Changed = false, true, true

	// A lease may rest on the promise of a node that has lost its seat.
	unseated := slices.ContainsFunc(oldSeats, func(id wire.ID) bool { return m.byID[id] == nil || !m.byID[id].votes })
	if m.self.votes && (!wasVoter || unseated && !slices.Equal(oldSeats, m.seats)) {
		m.assumePromises()
	}
	if e := m.election; e != nil && (m.electorate != oldElectorate || e.leftOut != nil) && !m.survivesChange(e) {
		m.abandonElection("the voters have changed")
	}
	if m.electorate != oldElectorate {
		m.onNewElectorate()
	}
}

// assign gives n the slots of its claim that no stronger claim has taken.
func (m *Machine) assign(n *node) {
	if n.Move.Phase == wire.NoMove && len(n.Open) == 0 && n.masked == nil && !holdsAny(&m.assigned, n.Slots) {
		n.owns, n.owned, n.unmasked, m.owners = true, n.Slots, n.Slots, append(m.owners, n)
		addRanges(&m.assigned, n.Slots)
		return
	}
	claimed := slots.SetOf(n.Slots...)
	won := claimed
	won.RemoveAll(&m.assigned)
	if m.withoutCeded(n, &won); won.IsEmpty() && !n.Move.Cedes() {
		return
	}
	// A mask is local, and so must not change who votes, or for what.
	n.owns, m.owners = true, append(m.owners, n)
	if n.unmasked = n.Slots; won != claimed {
		n.unmasked = won.Ranges()
	}
	if n.owned = n.unmasked; n.masked != nil {
		won.RemoveAll(n.masked)
		n.owned = won.Ranges()
	}
	m.assigned.AddAll(&won)
}

func (m *Machine) fingerprintOwners() {
	slices.SortFunc(m.owners, func(a, b *node) int { return a.Shard.Compare(b.Shard) })
	m.seatHashes = make([]uint64, len(m.owners))
	shards := make([]byte, 0, len(m.owners)*len(wire.ID{}))
	for i, n := range m.owners {
		if n.voterHash == 0 {
			n.voterHash = wire.Hash(binary.AppendUvarint(binary.AppendUvarint(slices.Clone(n.ID[:]), n.Term), n.Move.Serial))
		}
		if m.electorate, m.seatHashes[i] = m.electorate^n.voterHash, n.voterHash; n.InSync != nil {
			m.inSyncDigest ^= n.extensionHash
			m.seatHashes[i] ^= n.extensionHash
		}
		shards = append(shards, n.Shard[:]...)
	}
	m.shardsHash = wire.Hash(shards)
}

func holdsAny(set *slots.Set, ranges []slots.Range) bool {
	for _, r := range ranges {
		for slot := r.First; slot <= r.Last; slot++ {
			if set.Has(slot) {
				return true
			}
		}
	}
	return false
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
