package protocol

import (
	"maps"
	"slices"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// When many primaries fail together, their elections must not wait for each
// other, although each changes the electorate. So a candidate leaves out the
// seats of the other shards that have lost their primaries. It counts no vote
// from those, and its voters need agree with it on the rest only. Its epoch is
// one that no other shard's candidate takes, and voters accept those in any order.
//
// The winner may then not know what became of the seats that it left out. It
// serves, but neither votes nor promises until a majority of the others agrees with it on all.

const (
	// minConcurrentOwners is the smallest cluster that survives two failures.
	minConcurrentOwners = 5
	// maxRecentVotes limits the epochs that a voter tells apart.
	maxRecentVotes = 4096
)

// ballots is a voter's memory of the epochs that it has voted in.
type ballots struct {
	lastVoteEpoch uint64
	// It may have voted in any epoch up to voteFloor, and has in recentVotes.
	voteFloor   uint64
	recentVotes map[uint64]bool
	// uninformed is set from the victory in a concurrent election until a majority agrees.
	uninformed bool
}

func (m *Machine) noteVote(epoch uint64) {
	if len(m.recentVotes) >= maxRecentVotes || m.recentVotes == nil {
		m.voteFloor, m.recentVotes = m.lastVoteEpoch, map[uint64]bool{}
	}
	m.recentVotes[epoch], m.lastVoteEpoch, m.out.Save = true, max(m.lastVoteEpoch, epoch), true
}

// isOpenEpoch reports whether this voter may still vote in an election.
func (m *Machine) isOpenEpoch(vote wire.OpenVote, incumbent *node, concurrent bool) bool {
	if vote.Epoch > m.lastVoteEpoch && vote.Epoch >= m.currentEpoch {
		return true
	}
	return concurrent && vote.Epoch > max(m.voteFloor, incumbent.Term, incumbent.ConfigEpoch) && !m.recentVotes[vote.Epoch] &&
		!slices.ContainsFunc(m.openVotes, func(v wire.OpenVote) bool { return v.Shard == vote.Shard && v.Epoch > vote.Epoch })
}

// seatsToLeaveOut returns, as indexes of the owners, the seats that a candidate does without.
func (m *Machine) seatsToLeaveOut(e *election) (seats wire.Bitmap) {
	if e.mode != wire.OnFailure || len(m.owners) < minConcurrentOwners || m.hasListedSeats() || !m.allExtended {
		return e.leftOut
	}
	seats = slices.Clone(e.leftOut)
	for i, n := range m.owners {
		if n.Shard != m.self.Shard && (n.suspected || n.failed || m.seatHashes[i] != e.seatHashes[i]) {
			seats = seats.With(i)
		}
	}
	return seats
}

// epochOfOwnShard returns the next epoch that is this shard's turn.
func (m *Machine) epochOfOwnShard() uint64 {
	owners := uint64(len(m.owners))
	turn := uint64(slices.Index(m.owners, m.leaders[m.self.Shard]))
	m.raiseEpoch(m.currentEpoch + 1 + (turn+owners-(m.currentEpoch+1)%owners)%owners)
	return m.currentEpoch
}

// electorateWithout fingerprints which shards have seats, and all that votes depend on of the seats that are not left out.
func (m *Machine) electorateWithout(leftOut wire.Bitmap, seatHashes []uint64) uint64 {
	hash := m.shardsHash
	for i, seat := range seatHashes {
		if !leftOut.Has(i) {
			hash ^= seat
		}
	}
	return hash
}

// survivesChange reports whether the election can go on, now that the owners' records have changed.
func (m *Machine) survivesChange(e *election) bool {
	if e.shardsHash != m.shardsHash || m.hasListedSeats() {
		return false
	}
	e.leftOut = m.seatsToLeaveOut(e)
	return e.leftOut != nil && m.electorateWithout(e.leftOut, m.seatHashes) == m.electorateWithout(e.leftOut, e.seatHashes)
}

// openVotesWithout returns the open votes that concern a candidate.
func (m *Machine) openVotesWithout(leftOut wire.Bitmap) []wire.OpenVote {
	if leftOut == nil {
		return m.openVotes
	}
	return slices.DeleteFunc(slices.Clone(m.openVotes), func(v wire.OpenVote) bool {
		i, found := slices.BinarySearchFunc(m.owners, v.Shard, func(n *node, shard wire.ID) int { return n.Shard.Compare(shard) })
		return found && leftOut.Has(i)
	})
}

// becomeInformed ends the abstinence of a winner once it knows what any majority does.
func (m *Machine) becomeInformed() {
	if !m.uninformed || m.self.owns && m.agreements+1 < m.majority() {
		return
	}
	supporters := slices.DeleteFunc(m.undisputed(m.hasAgreed), func(v *node) bool { return v == m.self })
	if m.self.owns && len(supporters) < min(m.majority(), len(m.voters)-1) {
		return
	}
	m.adoptOpenVotes(supporters)
	m.uninformed, m.out.Save = false, true
}

func (m *Machine) adoptOpenVotes(voters []*node) {
	undecided := m.undecidedVotes(voters)
	for _, vote := range slices.SortedFunc(maps.Keys(undecided), func(a, b wire.OpenVote) int { return a.Candidate.Compare(b.Candidate) }) {
		m.openVote(vote)
	}
}

// undecidedVotes returns the voters' open votes whose outcome this node does not know either.
func (m *Machine) undecidedVotes(voters []*node) (votes map[wire.OpenVote]bool) {
	for _, v := range voters {
		// What is decided stays so, and need not be looked at again.
		if slices.ContainsFunc(v.grant.openVotes, m.isDecided) {
			v.grant.openVotes = slices.DeleteFunc(slices.Clone(v.grant.openVotes), m.isDecided)
		}
		for _, vote := range v.grant.openVotes {
			if votes == nil {
				votes = map[wire.OpenVote]bool{}
			}
			votes[vote] = true
		}
	}
	return votes
}
