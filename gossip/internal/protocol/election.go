package protocol

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A candidate takes a new epoch and keeps asking the voters until a majority
// has voted for it. A voter that may yet agree stays silent; one that never
// will in this epoch says so, which lets the candidate release its votes and
// try again without waiting for a timeout.

type election struct {
	epoch    uint64
	mode     wire.Mode
	askedAt  time.Duration
	deadline time.Duration
	answers  map[*node]wire.Kind // Vote or Denial
	// The hashes are the topology's when the election began. leftOut only grows.
	shardsHash uint64
	seatHashes []uint64
	leftOut    wire.Bitmap
}

func (m *Machine) stand(mode wire.Mode) {
	// The election must end while its first votes still bind the voters.
	length := min(m.settings.NodeTimeout/2, 200*m.beat())
	e := &election{mode: mode, deadline: m.now + length, answers: map[*node]wire.Kind{}, shardsHash: m.shardsHash, seatHashes: m.seatHashes}
	if e.leftOut = m.seatsToLeaveOut(e); e.leftOut == nil {
		e.epoch = m.nextEpoch()
	} else {
		e.epoch = m.epochOfOwnShard()
	}
	if m.election = e; m.self.votes {
		m.noteVote(e.epoch)
		e.answers[m.self] = wire.Vote
	}
	m.attempts++
	m.notef("standing for election in epoch %d", m.election.epoch)
	m.updateHolding()
	m.continueElection()
}

func (m *Machine) continueElection() {
	e := m.election
	if m.countVotes(); m.election == nil || e.askedAt != 0 && m.now-e.askedAt < 2*m.beat() {
		return
	}
	e.askedAt = m.now
	request := wire.Message{
		Mode:         e.mode,
		Promise:      m.settings.NodeTimeout,
		Electorate:   m.electorate,
		InSyncDigest: m.inSyncDigest,
		Claim:        claimHash(m.leaders[m.self.Shard]),
	}
	if e.leftOut = m.seatsToLeaveOut(e); e.leftOut != nil {
		request.LeftOut, request.Electorate, request.InSyncDigest = e.leftOut, m.electorateWithout(e.leftOut, m.seatHashes), 0
	}
	for i, v := range m.voters {
		if e.answers[v] == 0 && !e.leftOut.Has(i) {
			m.send(v, wire.VoteRequest, request)
		}
	}
}

func (m *Machine) onBallot(from *node, msg *wire.Message) {
	e := m.election
	if e == nil || msg.Election != e.epoch || e.answers[from] == wire.Vote {
		return
	}
	if msg.Kind == wire.Vote {
		if !m.issued(msg.Echo) {
			return
		}
		m.noteAnswer(from, msg.Echo.Time)
		m.noteGrant(from, msg)
	}
	if e.answers[from] = msg.Kind; msg.Kind == wire.Denial || len(e.answers) >= m.majority() || len(msg.OpenVotes) > 1 && e.leftOut == nil {
		m.countVotes()
	}
}

func (m *Machine) countVotes() {
	e := m.election
	if m.now > e.deadline {
		m.abandonElection("too few votes came in time")
		return
	}
	leftOut := map[*node]bool{}
	for i := range e.leftOut.Below(len(m.owners)) {
		leftOut[m.owners[i]] = true
	}
	supporters := m.undisputed(func(v *node) bool { return e.answers[v] == wire.Vote && !leftOut[v] })
	if len(supporters) >= m.majority() {
		m.win(supporters)
		return
	}
	// Votes that other open elections dispute may come to count, but waiting
	// for that could leave those elections waiting for this one.
	hopeful := m.undisputed(func(v *node) bool {
		return !leftOut[v] && (e.answers[v] == wire.Vote || e.answers[v] == 0 && !v.suspected)
	})
	switch {
	case len(hopeful) < m.majority():
		m.abandonElection("a majority is out of reach")
	case len(supporters) < len(e.answers):
		// Those who could make up for a denied or disputed vote may be dead and
		// not yet suspected, so they get only a moment.
		e.deadline = min(e.deadline, m.now+m.backoff())
	}
}

func (m *Machine) win(supporters []*node) {
	m.notef("won the election in epoch %d with %d of %d votes", m.election.epoch, len(supporters), m.seatCount())
	m.adoptOpenVotes(supporters)
	m.uninformed = m.election.leftOut != nil
	m.promote(m.election.epoch, m.seating.Seats, m.manual != nil && m.manual.pins)
}

// abandonElection gives up the current epoch for good. The next message to
// each voter says so, and releases its vote.
func (m *Machine) abandonElection(reason string) {
	m.notef("gave up the election in epoch %d: %s", m.election.epoch, reason)
	m.election = nil
	// Candidates that got in each other's way draw different delays.
	m.retryAt = m.now + m.jitter(m.backoff())
	m.updateHolding()
}

// backoff doubles with each attempt, until it outlasts a slow network's delays.
func (m *Machine) backoff() time.Duration { return m.beat() << min(m.attempts, 6) }
