package protocol

import (
	"math"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A primary starts fenced, and serves only while a majority of the voters has
// promised not to replace it. It times each promise from when it sent the
// request, and takes a tenth off for clocks that run at different speeds, so
// its lease ends before the promises do.
//
// A primary that cannot hear a majority stops asking and releases its
// promises. Otherwise one that can send but not receive would hold on to a
// shard that it cannot serve.

// Forever is the lease of a cluster's only voter: nobody can replace it.
const Forever = time.Duration(math.MaxInt64)

type lease struct {
	asking       bool          // pings ask for promises
	holding      bool          // asking, or standing for election
	holdingSince time.Duration // a stamp: grants to earlier requests were released
	leaseUntil   time.Duration
	// agreements is no less than the number of voters that have agreed since electorateSince, and spares counting them.
	agreements int
}

// grant is the latest promise that a voter has made to this node.
type grant struct {
	askedAt time.Duration
	until   time.Duration
	// The rest is the voter's, when it promised.
	openVotes    []wire.OpenVote
	inSyncDigest uint64
}

// LeaseUntil returns the time before which this node may serve its slots.
func (m *Machine) LeaseUntil() time.Duration { return m.leaseUntil }

func (m *Machine) isLeased() bool { return m.now < m.leaseUntil }

func lessMargin(length time.Duration) time.Duration { return length - length/10 }

// noteGrant takes in the promise, if any, of a pong or a vote.
func (m *Machine) noteGrant(from *node, answer *wire.Message) {
	if !m.holding || answer.Echo.Time < m.holdingSince {
		return
	}
	if answer.Promise > 0 && answer.Echo.Time > from.grant.askedAt {
		if from.grant.askedAt < m.electorateSince && answer.Echo.Time >= m.electorateSince {
			m.agreements++
		}
		until := max(from.grant.until, answer.Echo.Time+lessMargin(answer.Promise))
		from.grant = grant{askedAt: answer.Echo.Time, until: until, openVotes: answer.OpenVotes, inSyncDigest: answer.InSyncDigest}
	}
	if contested(m.self, answer.OpenVotes) {
		m.noteContest()
	}
}

func (m *Machine) updateLease() {
	m.updateHolding()
	if !m.asking {
		m.leaseUntil = 0
		return
	}
	if m.leaseUntil == Forever {
		// If other voters have appeared, they have assumed a promise.
		m.leaseUntil = m.now + lessMargin(m.settings.NodeTimeout)
	}
	if len(m.voters) > fullSeats && m.leaseUntil-m.now > m.settings.NodeTimeout/2 {
		return // counting the promises can wait
	}
	var expiries []time.Duration
	for _, v := range m.undisputed(func(v *node) bool { return m.now < v.grant.until }) {
		if v == m.self {
			expiries = append(expiries, Forever)
		} else {
			expiries = append(expiries, v.grant.until)
		}
	}
	if spare := len(expiries) - m.majority(); spare >= 0 {
		slices.Sort(expiries)
		m.leaseUntil = max(m.leaseUntil, expiries[spare])
	}
}

// updateHolding decides whether this node relies on promises, and tells the
// voters at once when that changes.
func (m *Machine) updateHolding() {
	released := m.handover != nil && m.handover.phase == released
	asking := m.self.owns && !m.recovering && !released && m.hearsMajority(lessMargin(m.settings.NodeTimeout))
	holding := asking || m.election != nil
	if asking == m.asking && holding == m.holding {
		return
	}
	if m.asking && !asking && m.self.owns && !released {
		m.notef("fenced: cannot reach a majority of the %d voters", m.seatCount())
	}
	if holding != m.holding {
		m.holdingSince = m.newStamp().Time
		for _, n := range m.nodes {
			n.grant = grant{}
		}
	}
	tell := asking != m.asking || !holding // a candidate's requests speak for it
	m.asking, m.holding = asking, holding
	for _, v := range m.voters {
		if tell && v != m.self {
			m.ping(v)
		}
	}
}

// hearsMajority reports whether a majority of the voters has answered within
// the last while. A voter that has only just been learned of gets the benefit
// of the doubt from a primary that is serving.
func (m *Machine) hearsMajority(while time.Duration) bool {
	heard := 0
	for _, v := range m.voters {
		if v == m.self || m.now-v.silentSince < while && (v.answeredAt != 0 || m.asking) {
			if heard++; heard == m.majority() {
				return true
			}
		}
	}
	return false
}

// askAgain makes only the promises that are asked for from now on count as agreement.
func (m *Machine) askAgain() { m.electorateSince, m.agreements, m.polledAt = m.newStamp().Time, 0, 0 }

// onNewElectorate reacts to a change in who votes. Requests made under the old
// electorate are no longer granted, so they are made again.
func (m *Machine) onNewElectorate() {
	m.askAgain()
	for _, v := range m.voters {
		if m.self.owns && v.grant.until-m.now < m.pingInterval() {
			m.pingSoon(v)
		}
	}
}
