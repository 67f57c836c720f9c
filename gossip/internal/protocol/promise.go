package protocol

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A promise is the voter's side of a lease. By renewing a primary's lease, or
// by voting for a candidate, a voter promises to vote for nobody else in that
// shard for a node timeout. Any two majorities share a voter, so nobody is
// elected while a lease runs. A promise ends early when its holder releases
// it, or when the holder's process is found dead.

type promise struct {
	madeAt, until time.Duration
	// assumedAt is set if promises may have been made that this process does
	// not know of.
	assumedAt time.Duration
}

func (m *Machine) promiseTo(n *node, length time.Duration) time.Duration {
	n.promise.madeAt = m.now
	n.promise.until = max(n.promise.until, m.now+length)
	return length
}

// assumePromises is for a node that becomes a voter. Its own previous run, or
// the primary that it replaces, may have promised any current primary or open
// candidate.
func (m *Machine) assumePromises() {
	assume := func(n *node) {
		if n != nil && n != m.self {
			m.promiseTo(n, m.settings.NodeTimeout)
			n.promise.assumedAt = m.newStamp().Time
			m.pingSoon(n)
		}
	}
	for _, n := range m.owners {
		assume(n)
	}
	for _, vote := range m.openVotes {
		assume(m.byID[vote.Candidate])
	}
}

// acceptRelease ends the promise to a node whose newest message does not rely
// on it. An assumed promise may be younger than a message that was long on its
// way, so the node must first have answered a ping sent since.
func (m *Machine) acceptRelease(n *node) {
	if !n.has(wire.Holding) && n.answeredPing >= n.promise.assumedAt {
		n.promise = promise{}
	}
}

// mayRenew reports whether a ping earns its sender a promise.
func (m *Machine) mayRenew(from *node, ping *wire.Message) bool {
	if m.election != nil && from.Shard == m.self.Shard {
		return false // this node has voted for itself
	}
	return m.self.votes && !m.uninformed && from.owns && from.has(wire.Holding) &&
		ping.Electorate == m.electorate && !contested(from, m.openVotes)
}

// promisedElsewhere returns a node in candidate's shard that holds a promise
// which stands in candidate's way, or nil.
func (m *Machine) promisedElsewhere(candidate *node, mode wire.Mode) *node {
	for _, n := range m.nodes {
		if n.Shard != candidate.Shard || n == candidate || mode == wire.Forced && n.owns {
			continue
		}
		if m.now < n.promise.until || n == m.self && m.holding {
			return n
		}
	}
	return nil
}
