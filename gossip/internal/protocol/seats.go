package protocol

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// As a rule the voters are the primaries that own slots. Fewer than three cannot
// outvote one of their own, so a small cluster lists its voters instead: the
// owners, and other nodes up to three seats. An election does not change that list.
//
// One owner, the keeper, changes it by one seat at a time, and only while a
// majority of the present seats has stored it and has no open vote. Majorities of
// two successive lists then overlap. The winner of every election becomes the
// keeper and stamps the list with its epoch, which voids any change that fell
// short of a majority. The list begins, and ends, as just the owners.

const fullSeats = 3

// SetFilling says whether other nodes vote while there are fewer than three shards.
func (m *Machine) SetFilling(now time.Duration, fill bool) error {
	m.advance(now)
	if fill && m.hasEarlierRelease() {
		return errors.New("Every node must be upgraded before other nodes than primaries can vote")
	}
	if seating := m.seating; seating.Fills() != fill {
		seating.Policy++
		m.editSeating(seating)
	}
	m.recompute()
	return nil
}

// SetWitness says whether this node is there only to vote. The protocol merely keeps the mark, for tools.
func (m *Machine) SetWitness(witness bool) error {
	if witness && (m.self.owns || !m.self.IsPrimary()) {
		return errors.New("Only a primary without slots can be a witness")
	}
	m.witness, m.out.Save, m.out.Changed = witness, true, true
	return nil
}

func (m *Machine) hasEarlierRelease() bool {
	return !m.allExtended && slices.ContainsFunc(m.nodes, func(n *node) bool { return n.latest.Kind != 0 && !n.isExtensible() })
}

func (m *Machine) mergeSeating(other wire.Seating) {
	if other.IsZero() {
		return
	}
	merged := m.seating.Merged(other)
	if before, after := m.seating.Hash(), merged.Hash(); before != after {
		m.seating, m.extensionDigest = merged, m.extensionDigest^before^after
		m.raiseEpoch(merged.Epoch)
		m.stale, m.out.Save = true, true
	}
}

// endsListEarly reports whether a message ends the list without the whole state.
// The owners then vote, and a primary must not count itself among them for want of news that it was replaced.
func (m *Machine) endsListEarly(msg *wire.Message) bool {
	return msg.Kind != wire.State && len(m.seating.Seats) > 0 && !msg.Seating.IsZero() && len(m.seating.Merged(msg.Seating).Seats) == 0
}

func (m *Machine) editSeating(next wire.Seating) {
	m.mergeSeating(next)
	m.unsent = true
}

// stampSeating makes this node the keeper of seats from epoch on.
func (m *Machine) stampSeating(epoch uint64, seats []wire.ID) {
	if !m.seating.IsZero() {
		m.editSeating(wire.Seating{Policy: m.seating.Policy, Epoch: epoch, Keeper: m.self.ID, Seats: seats})
	}
}

// deriveVoters follows the derivation of the owners. A forgotten node loses its
// seat at once, as a forgotten owner does. One that is not known yet has it.
func (m *Machine) deriveVoters() {
	m.seats = slices.DeleteFunc(slices.Clone(m.seating.Seats), func(id wire.ID) bool { return m.tombstone(id).InForce() })
	if len(m.seats) == 0 {
		m.voters = m.owners
	} else {
		listed := m.seating
		listed.Seats = m.seats
		m.electorate ^= listed.SeatsHash()
		for _, id := range m.seats {
			if n := m.byID[id]; n != nil {
				m.voters = append(m.voters, n)
			}
		}
	}
	for _, v := range m.voters {
		v.votes = true
	}
}

// hasListedSeats reports whether the voters are listed, and so outlast elections.
func (m *Machine) hasListedSeats() bool { return len(m.seats) > 0 }

// keepSeats makes the next change of the seats, if that is for this node to do.
func (m *Machine) keepSeats() {
	seats, due := m.nextSeats()
	if !due || !m.isKeeper() {
		m.reseating = false
		return
	}
	if !m.reseating { // only promises made from now on show that nothing else is under way
		m.reseating = true
		m.askAgain()
		m.reseatingSince = m.now
	}
	// A joiner may have died with the voter that it is to replace, and two dead of four stop everything.
	for _, id := range seats {
		if n := m.byID[id]; n != nil && n != m.self && !n.votes && n.answeredAt <= m.reseatingSince {
			if n.unansweredSince == 0 {
				m.pingSoon(n)
			}
			return
		}
	}
	if !m.isStored() || len(m.openVotes) > 0 || slices.ContainsFunc(m.voters, m.hasOpenVotes) {
		return
	}
	m.reseating = false
	if next := m.seating; m.hasListedSeats() {
		next.Serial, next.Seats = next.Serial+1, seats
		m.editSeating(next)
	} else {
		m.stampSeating(m.nextEpoch(), seats)
	}
	if len(seats) == 0 {
		m.notef("the voters are now the primaries that own slots")
	} else {
		m.notef("the voters are now %v", seats)
	}
	m.recompute()
}

func (m *Machine) hasOpenVotes(voter *node) bool {
	return m.hasAgreed(voter) && slices.ContainsFunc(voter.grant.openVotes, func(v wire.OpenVote) bool { return !m.isDecided(v) })
}

// isKeeper reports whether this node may change the seats. While there is no
// list, every voter must agree to one, so any owner that they all would pick can begin it.
func (m *Machine) isKeeper() bool {
	if m.hasListedSeats() {
		return m.self.owns && m.seating.Keeper == m.self.ID
	}
	return m.isFirstOwner()
}

func (m *Machine) isFirstOwner() bool {
	return m.self.owns && !slices.ContainsFunc(m.owners, func(n *node) bool { return n.ID.Compare(m.self.ID) < 0 })
}

// shouldBecomeKeeper reports whether to stand for that reason alone, as after the keeper has given up its slots.
func (m *Machine) shouldBecomeKeeper() bool {
	if keeper := m.byID[m.seating.Keeper]; !m.hasListedSeats() || keeper != nil && keeper.owns || len(m.movers) > 0 || !m.isFirstOwner() {
		return false
	}
	// The keeper may have won an election whose record has yet to arrive.
	_, due := m.nextSeats()
	return due && m.now-m.electorateSince > contestPatience*m.beat()
}

// nextSeats returns the list that is one step nearer to what the cluster needs.
func (m *Machine) nextSeats() (_ []wire.ID, due bool) {
	if !m.self.owns || !m.hasListedSeats() && (!m.seating.Fills() || len(m.owners) >= fullSeats) {
		return nil, false
	}
	// A change would delay the election that a missing owner needs.
	if slices.ContainsFunc(m.owners, func(n *node) bool { return n.suspected || n.failed }) {
		return nil, false
	}
	owners, wanted := idsOf(m.owners), idsOf(m.wantedVoters())
	ownersWillChange := slices.ContainsFunc(m.movers, func(n *node) bool { return m.changesVoters(n, &n.Move) })
	if !m.hasListedSeats() {
		return owners, len(wanted) > len(owners) && !ownersWillChange
	}
	joiner := slices.IndexFunc(wanted, func(id wire.ID) bool { return !slices.Contains(m.seats, id) })
	leavers := slices.DeleteFunc(slices.Clone(m.seats), func(id wire.ID) bool { return slices.Contains(wanted, id) })
	switch {
	case joiner >= 0 && len(m.seats) <= len(wanted):
		seats := append(slices.Clone(m.seats), wanted[joiner])
		slices.SortFunc(seats, wire.ID.Compare)
		return seats, true
	case len(leavers) > 0:
		// The dead go first, so that those who stay are always a majority.
		leaver := leavers[max(0, slices.IndexFunc(leavers, func(id wire.ID) bool { return m.byID[id] == nil || m.byID[id].suspected }))]
		return slices.DeleteFunc(slices.Clone(m.seats), func(id wire.ID) bool { return id == leaver }), true
	case len(wanted) == len(owners):
		return nil, !ownersWillChange
	}
	return m.seats, len(m.seats) < len(m.seating.Seats)
}

// wantedVoters returns the owners and, if that makes three, the best of the other nodes.
func (m *Machine) wantedVoters() []*node {
	wanted := slices.Clone(m.owners)
	if !m.seating.Fills() || m.hasEarlierRelease() {
		return wanted
	}
	demerits := func(n *node) (count int) {
		crowded := slices.ContainsFunc(wanted, func(other *node) bool { return other.zone() == n.zone() })
		for _, bad := range []bool{n.failed, crowded, !n.votes} { // worst first
			if count *= 2; bad {
				count++
			}
		}
		return count
	}
	for len(wanted) < fullSeats {
		candidates := slices.DeleteFunc(slices.Clone(m.nodes), func(n *node) bool {
			fit := n.answeredAt != 0 && !n.suspected && !n.failed && !n.has(wire.Leaving) && !n.latest.Sick
			return slices.Contains(wanted, n) || !n.votes && !fit
		})
		if len(candidates) == 0 {
			return m.owners
		}
		wanted = append(wanted, slices.MinFunc(candidates, func(a, b *node) int { return cmp.Compare(demerits(a), demerits(b)) }))
	}
	return wanted
}

func idsOf(nodes []*node) []wire.ID {
	ids := make([]wire.ID, len(nodes))
	for i, n := range nodes {
		ids[i] = n.ID
	}
	slices.SortFunc(ids, wire.ID.Compare)
	return ids
}
