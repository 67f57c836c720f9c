package protocol

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// The voters are themselves replaced by elections, so two majorities might
// overlap only in one shard, with its old primary in one and its new primary in
// the other. Three rules close that gap:
//
//   - Promises and votes pass only between nodes that agree on the electorate.
//   - A vote stays open until the voter learns how the election ended. It
//     lists its open votes with every promise and vote, and whoever counts
//     those leaves out the primaries that may have been replaced.
//   - The winner of an election adopts its voters' open votes.
//
// A primary that an open vote contests gets no promise from that voter. It
// resumes when the candidate admits defeat, or by winning an election itself.

func (m *Machine) onVoteRequest(from *node, msg *wire.Message) {
	epoch := msg.Standing
	incumbent := m.leaders[from.Shard]
	if !m.self.votes || m.uninformed || epoch == 0 || epoch != from.latest.Standing || incumbent == nil ||
		!m.agreesOnVoters(from, msg) || msg.Claim != claimHash(incumbent) {
		return // the two views differ; repair will show which is right
	}
	vote := wire.OpenVote{Shard: from.Shard, Candidate: from.ID, Epoch: epoch}
	repeated := (epoch == m.lastVoteEpoch || m.recentVotes[epoch]) && slices.Contains(m.openVotes, vote)
	holder := m.promisedElsewhere(from, msg.Mode)

	switch {
	case !repeated && !m.isOpenEpoch(vote, incumbent, msg.LeftOut != nil),
		holder != nil && holder != incumbent:
		m.send(from, wire.Denial, wire.Message{Election: epoch})
		return
	case holder != nil, msg.Mode == wire.OnFailure && !incumbent.suspected && !incumbent.failed:
		return // not yet; the candidate keeps asking
	case !repeated:
		// The vote is on disk before it is sent. Otherwise a restart could
		// grant a second vote in this epoch, and two replicas could both win.
		m.noteVote(epoch)
		m.openVote(vote)
		m.notef("voted for node %s in epoch %d", from, epoch)
	}
	m.send(from, wire.Vote, wire.Message{
		Election:     epoch,
		Echo:         msg.Stamp,
		Promise:      m.promiseTo(from, msg.Promise),
		OpenVotes:    m.openVotesWithout(msg.LeftOut),
		InSyncDigest: m.inSyncDigest,
	})
}

func (m *Machine) agreesOnVoters(candidate *node, request *wire.Message) bool {
	if request.LeftOut != nil {
		return !m.hasListedSeats() && request.Electorate == m.electorateWithout(request.LeftOut, m.seatHashes)
	}
	return request.Electorate == m.electorate && (request.InSyncDigest == m.inSyncDigest || !candidate.has(wire.Extensible))
}

// claimHash fingerprints what the winner may take over from primary. Of that it
// leaves out, as in Redis, the slots that an operator has deleted from its own view.
func claimHash(primary *node) uint64 {
	data := slices.Clone(primary.ID[:])
	for _, r := range primary.unmasked {
		data = binary.BigEndian.AppendUint32(data, uint32(r.First)<<16|uint32(r.Last))
	}
	for _, open := range primary.Open {
		data = binary.BigEndian.AppendUint16(append(data, byte(open.Direction)), uint16(open.Slot))
	}
	return wire.Hash(data)
}

// openVote remembers a vote. A candidate's later election supersedes its
// earlier ones, so there is one entry for each at most.
func (m *Machine) openVote(vote wire.OpenVote) {
	i := slices.IndexFunc(m.openVotes, func(v wire.OpenVote) bool { return v.Candidate == vote.Candidate })
	if i < 0 {
		m.openVotes = append(m.openVotes, vote)
	} else if vote.Epoch > m.openVotes[i].Epoch {
		m.openVotes[i] = vote
	}
	m.out.Save = true
}

// closeVotes drops the votes whose outcome has become known.
func (m *Machine) closeVotes() {
	before := len(m.openVotes)
	m.openVotes = slices.DeleteFunc(m.openVotes, m.isDecided)
	m.out.Save = m.out.Save || len(m.openVotes) < before
}

func (m *Machine) isDecided(vote wire.OpenVote) bool {
	leader, candidate := m.leaders[vote.Shard], m.byID[vote.Candidate]
	return leader != nil && leader.Term >= vote.Epoch ||
		candidate == m.self || candidate != nil && candidate.decidedEpoch >= vote.Epoch ||
		candidate == nil && m.tombstone(vote.Candidate).InForce()
}

// contested reports whether one of the votes may have replaced primary.
func contested(primary *node, votes []wire.OpenVote) bool {
	return slices.ContainsFunc(votes, func(v wire.OpenVote) bool {
		return v.Shard == primary.Shard && v.Epoch > primary.Term && v.Candidate != primary.ID
	})
}

// undisputed returns the voters whose support counts: this node and those that
// supports selects, less any that their open votes contest.
//
// An election replaces no listed voter. There a primary does without its own
// support only, for as long as it has voted for a successor itself.
func (m *Machine) undisputed(supports func(*node) bool) []*node {
	if m.hasListedSeats() {
		abstains := m.self.owns && contested(m.self, m.openVotes) && m.election == nil
		return slices.DeleteFunc(slices.Clone(m.voters), func(v *node) bool { return v == m.self && abstains || v != m.self && !supports(v) })
	}
	supporters := slices.DeleteFunc(slices.Clone(m.voters), func(v *node) bool { return v != m.self && !supports(v) })
	doubts := slices.AppendSeq(slices.Clone(m.openVotes), maps.Keys(m.undecidedVotes(supporters)))
	return slices.DeleteFunc(supporters, func(v *node) bool { return contested(v, doubts) })
}
