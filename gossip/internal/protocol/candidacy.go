package protocol

import (
	"cmp"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/rank"
)

// A replica stands when its primary has failed or yields, or on an operator's
// word. It first compares positions with the other replicas, which takes one
// round trip; the best then stands at once, and the others only if it is slow.

const (
	// comparePatience is how many beats a replica waits for another's position.
	comparePatience = 20
	// rankDelay is how many beats a replica leaves to each better one.
	rankDelay = 100
	// contestPatience is how many beats a contested primary leaves the
	// candidate to win or admit defeat.
	contestPatience = 100
)

type candidacy struct {
	wantedSince time.Duration // a stamp: since when the shard has needed an election
	attempts    int
	retryAt     time.Duration
	election    *election

	// A primary was first and last told at these times that it is contested.
	contestedSince, contestedAt time.Duration
}

func (m *Machine) runElection() {
	mode, wanted := m.groundsToStand()
	switch {
	case !wanted:
		if m.election != nil {
			m.abandonElection("it is no longer needed")
		}
		m.wantedSince, m.attempts, m.retryAt = 0, 0, 0
		return
	case m.election != nil && m.election.mode != mode:
		m.abandonElection("its grounds have changed")
	case m.election != nil:
		m.continueElection()
		return
	case m.wantedSince == 0:
		m.wantedSince = m.newStamp().Time
		for _, sibling := range m.siblings() {
			m.ping(sibling)
		}
	}
	automatic := m.manual == nil && !m.self.IsPrimary()
	// A candidate with a seat votes for itself, so it must keep its promises as any voter does.
	bound := m.self.votes && m.hasListedSeats() && m.promisedElsewhere(m.self, mode) != nil
	if m.now >= m.retryAt && (!automatic || m.isTurn()) && m.reachesMajority() && !bound {
		m.stand(mode)
	}
}

// groundsToStand reports whether, and why, this node should be a candidate.
func (m *Machine) groundsToStand() (wire.Mode, bool) {
	if m.self.IsPrimary() {
		return wire.Invited, m.asking && (m.isLongContested() || m.shouldBecomeKeeper())
	}
	primary := m.primary()
	switch {
	case primary == nil || !primary.owns:
		return 0, false
	case m.manual != nil && m.manual.ready:
		return m.manual.mode, true
	case m.leftAt != 0:
		return 0, false
	case primary.has(wire.Yielding) && !primary.failed:
		return wire.Invited, m.loaded && outdoes(m.self, m.position(), primary.latest.Position)
	}
	when, _ := m.eligibility()
	return wire.OnFailure, primary.failed && when != never
}

func (m *Machine) noteContest() {
	if m.now-m.contestedAt > m.pingInterval() || m.contestedAt == 0 {
		m.contestedSince = m.now
	}
	m.contestedAt = m.now
}

func (m *Machine) isLongContested() bool {
	if contested(m.self, m.openVotes) {
		m.noteContest()
	}
	return m.contestedAt-m.contestedSince >= contestPatience*m.beat() && m.now-m.contestedAt <= m.pingInterval()
}

// siblings returns the other replicas of this node's primary.
func (m *Machine) siblings() (siblings []*node) {
	if primary := m.primary(); primary != nil {
		for _, n := range primary.replicas {
			if n != m.self && !n.suspected {
				siblings = append(siblings, n)
			}
		}
	}
	return siblings
}

// isTurn reports whether the primary and the better replicas have had their time.
func (m *Machine) isTurn() bool {
	primary := m.primary()
	when, _ := m.eligibility()
	var wait, delay time.Duration
	if when != prompt && primary.failed {
		wait = m.settings.NodeTimeout
	}
	for _, n := range m.siblings() {
		willStand := n.has(wire.Eligible)
		if !primary.failed {
			willStand = outdoes(n, n.latest.Position, primary.latest.Position) && !m.position().Ahead(n.latest.Position)
		}
		switch {
		case n.answeredPing < m.wantedSince:
			delay = max(delay, comparePatience*m.beat())
		case n.has(wire.Leaving):
		case when != prompt && n.has(wire.Loading) && n.isPromotable():
			return false // its files may hold more
		case willStand && m.isBetter(n, when == prompt):
			// One that defers too may have begun to wait later than this one.
			delay += wait + rankDelay*m.beat()
		}
	}
	return m.now-m.wantedSince >= wait+delay || wait+delay == 0
}

// isBetter reports whether a sibling should stand before this node. The
// operator's preference chooses among whole copies; among others the data does.
func (m *Machine) isBetter(n *node, whole bool) bool {
	theirs, own := n.latest.Position, m.position()
	switch {
	case n.isPrompt() != whole:
		return !whole
	case !whole && theirs.Ahead(own) != own.Ahead(theirs):
		return theirs.Ahead(own)
	}
	return byPreference(n, theirs, m.self, own) < 0
}

// byPreference orders two replicas by priority, then by data, then by ID.
func byPreference(a *node, aAt wire.Position, b *node, bAt wire.Position) int {
	if order := bAt.Named().Compare(aAt.Named()); a.Priority == b.Priority && !aAt.Tenure.IsZero() && !bAt.Tenure.IsZero() {
		return cmp.Or(order, a.ID.Compare(b.ID))
	}
	return rank.Compare(ranked(a, aAt), ranked(b, bAt))
}

func ranked(n *node, at wire.Position) rank.Replica {
	return rank.Replica{ID: n.ID.String(), Priority: int(n.Priority), Term: at.Term, Offset: at.Offset}
}

// reachesMajority keeps a hopeless candidate from using up epochs.
func (m *Machine) reachesMajority() bool {
	reachable := 0
	for _, v := range m.voters {
		if !v.suspected {
			reachable++
		}
	}
	return reachable >= m.majority()
}
