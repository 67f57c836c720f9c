package protocol

import (
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// StepAll handles messages that have arrived together, and returns how many it
// refused. Updates go first, so that the ownership is derived once for them all.
func (m *Machine) StepAll(now time.Duration, messages []*wire.Message) (refused int) {
	for _, updates := range [...]bool{true, false} {
		for _, msg := range messages {
			if (msg.Kind == wire.Update) == updates && !m.Step(now, msg) {
				refused++
			}
		}
	}
	return refused
}

// Step handles a message. It reports false if the message was refused: it
// comes from another cluster or a forgotten node, or is meant for another node.
func (m *Machine) Step(now time.Duration, msg *wire.Message) bool {
	m.advance(now)
	if msg.Kind == wire.Seek {
		return m.onSeek(msg)
	}
	if !m.admit(msg) {
		return false
	}
	// A burst of Updates is recomputed once, by the next input or by Output.
	if m.merge(msg); msg.Kind != wire.Update {
		m.recompute()
	}
	from := m.byID[msg.From]
	if from == nil {
		return true // its record has yet to arrive
	}
	m.readHeader(from, &msg.Header)

	switch msg.Kind {
	case wire.Meet:
		m.onMeet(from, msg)
	case wire.Offer:
		m.onOffer(from)
	case wire.Update:
		return true
	case wire.StateRequest, wire.State:
		if len(msg.Known) > 0 {
			m.sendState(from, msg)
		}
	case wire.Ping:
		m.onPing(from, msg)
	case wire.Pong:
		m.onPong(from, msg)
	case wire.Check:
		m.onCheck(msg)
	case wire.VoteRequest:
		m.onVoteRequest(from, msg)
	case wire.Vote, wire.Denial:
		m.onBallot(from, msg)
	case wire.HandoverOffer:
		m.onHandoverOffer(from)
	case wire.HandoverRequest:
		m.onHandoverRequest(from, msg)
	case wire.HandoverReady:
		m.onHandoverReady(from, msg)
	case wire.Welcome, wire.Seek: // handled in full above
	}
	if (msg.Kind == wire.Ping || msg.Kind == wire.Pong) && msg.Stamp.After(from.reportedIn) {
		from.reportedIn = msg.Stamp
		m.noteReports(from, msg)
	}
	m.runMove()
	return true
}

// readHeader takes in what every message says about its sender, if this is its newest so far.
func (m *Machine) readHeader(from *node, h *wire.Header) {
	m.raiseEpoch(h.Epoch)
	if !h.Stamp.After(from.latest.Stamp) {
		return
	}
	if h.Stamp.Boot != from.latest.Stamp.Boot && (from.suspected || from.latest.Stamp.Boot != 0) {
		m.pingSoon(from) // it has restarted
		from.steadySince = m.now
	}
	m.out.Changed = m.out.Changed || h.Sick != from.latest.Sick
	if h.Kind == wire.State && h.Stamp.Boot == from.latest.Stamp.Boot {
		h.Flags |= from.latest.Flags & wire.Yielding // an exchange does not know whom it speaks to
	}
	wasOfFirstRelease := from.isOfFirstRelease()
	from.latest = *h
	if m.out.Changed = m.out.Changed || from.isOfFirstRelease() != wasOfFirstRelease; m.muted {
		from.silentSince = m.now
		m.setSuspected(from, false)
	}
	if from.masked != nil {
		from.masked, m.stale = nil, true
	}
	if m.differs(h) && h.Kind != wire.State && h.Kind != wire.StateRequest {
		from.differedAt, m.differedAt = m.now, m.now
	}
	if from.isCurrent() {
		// Had it won an election, its record would show that.
		from.decidedEpoch = h.Epoch
		if h.Standing != 0 {
			from.decidedEpoch = h.Standing - 1
		}
		if slices.ContainsFunc(m.openVotes, func(v wire.OpenVote) bool { return v.Candidate == from.ID }) {
			m.closeVotes()
		}
	}
	m.acceptRelease(from)
}

func (m *Machine) send(to *node, kind wire.Kind, msg wire.Message) {
	msg.To, msg.Extended = to.ID.Tag(), to.isExtensible()
	if to.Shard == m.self.Shard { // no other could compare it
		msg.Position = m.position()
	}
	if m.yielding && !m.passesOver(to) {
		msg.Flags = wire.Yielding
	}
	m.sendTo(to.Peer.Bus(), kind, msg)
}

func (m *Machine) sendTo(addr netip.AddrPort, kind wire.Kind, msg wire.Message) {
	if addr.IsValid() {
		m.out.Packets = append(m.out.Packets, Packet{To: addr, Data: m.encode(kind, &msg)})
	}
}

func (m *Machine) encode(kind wire.Kind, msg *wire.Message) []byte {
	position := m.position()
	position.Tenure, position.HasKeys = msg.Position.Tenure, msg.Position.HasKeys
	msg.Header = wire.Header{
		Extended: msg.Extended,
		Kind:     kind,
		Flags:    m.flags() | msg.Flags,
		Cluster:  m.cluster,
		From:     m.self.ID,
		To:       msg.To,
		Stamp:    m.newStamp(),
		Version:  m.self.Version,
		Epoch:    m.currentEpoch,
		Digest:   m.digestIn(msg.Extended),
		Position: position,
		Sick:     m.status.Sick,
	}
	if msg.Extended && len(msg.Suspects) > maxListedSuspects {
		msg.Suspects, msg.SuspectBits, msg.Members = nil, m.accusationBits, m.accusationMembers
	}
	if len(msg.Records) > 0 || kind == wire.State {
		msg.Seating = m.seating // nobody may learn of an election without the stamp that it left
	}
	if m.election != nil {
		msg.Standing = m.election.epoch
	}
	return wire.Encode(msg)
}

// newStamp returns the time, plus the nanoseconds that make it unique.
func (m *Machine) newStamp() wire.Stamp {
	m.stamp.Time = max(m.now, m.stamp.Time+1)
	return m.stamp
}

// issued reports whether this run of the node made the stamp.
func (m *Machine) issued(s wire.Stamp) bool {
	return s.Boot == m.stamp.Boot && s.Time <= m.stamp.Time
}

func (m *Machine) flags() (flags wire.Flags) {
	set := func(flag wire.Flags, on bool) {
		if on {
			flags |= flag
		}
	}
	set(wire.Holding, m.holding)
	set(wire.Loading, !m.loaded)
	when, _ := m.eligibility()
	set(wire.Eligible, when != never)
	set(wire.Deferring, when == deferred)
	set(wire.Extensible, true)
	set(wire.Linked, m.isLinked())
	set(wire.Leaving, m.leftAt != 0)
	return flags
}
