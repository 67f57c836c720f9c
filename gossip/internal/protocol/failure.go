package protocol

import (
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A node suspects another (PFAIL) that has not answered for a node timeout.
// Voters list their suspects in every heartbeat, and start a round when the
// list changes, so each node counts for itself when a majority agrees (FAIL).
//
// A dead process is not a silent one: its host refuses connections. A replica
// whose link is down probes its primary, and if refused asks the voters to
// probe too. A refusal makes a suspect at once and ends the promises to it.

// eagerProbing is how long after losing its link a replica probes at every tick.
const eagerProbing = 2 * time.Second

// maxListedSuspects keeps a heartbeat within one packet. More are sent as a bitmap.
const maxListedSuspects = 16

// suspicion is the state of failure detection that is not kept per node.
type suspicion struct {
	accusations []wire.ID // what heartbeats report
	// accusationBits is the same, among the members with that hash.
	accusationBits    wire.Bitmap
	accusationMembers uint64
	recountDue        bool
	// The voters come to report the same, so the latest list that was read is shared.
	readBits     wire.Bitmap
	readMembers  uint64
	readSuspects []*node
}

func (m *Machine) detectFailures() {
	timeout := m.settings.NodeTimeout
	for _, n := range m.nodes {
		if n != m.self && m.now-n.silentSince > timeout {
			m.setSuspected(n, true)
		}
		if len(n.accused) > 0 && m.now-n.accusedAt > 2*timeout {
			n.accused, m.recountDue = nil, true
		}
	}
	if m.recountDue {
		m.recount()
	}
	if primary := m.primary(); primary != nil && !m.isLinked() {
		interval := time.Second
		if m.now-m.linkedAt < eagerProbing {
			interval = m.idleBeat() / 2
		}
		m.probe(primary, interval)
	}
}

func (m *Machine) setSuspected(n *node, suspected bool) {
	if n.suspected != suspected {
		n.suspected, n.steadySince = suspected, m.now
		m.recountDue, m.out.Changed = true, true
	}
}

func (m *Machine) noteReportBits(from *node, msg *wire.Message) {
	if msg.Members != m.membersHash {
		return // the bits select from other members, until repair has evened that out
	}
	if m.readMembers != msg.Members || !slices.Equal(m.readBits, msg.SuspectBits) {
		m.readBits, m.readMembers, m.readSuspects = msg.SuspectBits, msg.Members, make([]*node, 0, len(m.readSuspects)+1)
		for i := range msg.SuspectBits.Below(len(m.nodes)) {
			m.readSuspects = append(m.readSuspects, m.nodes[i])
		}
	}
	m.recountDue = m.recountDue || !slices.Equal(from.accused, m.readSuspects)
	from.accused, from.accusedAt = m.readSuspects, m.now
}

func (m *Machine) noteReports(from *node, msg *wire.Message) {
	if msg.SuspectBits != nil {
		m.noteReportBits(from, msg)
		return
	}
	suspects := msg.Suspects
	from.accusedAt = m.now
	if slices.EqualFunc(from.accused, suspects, func(n *node, id wire.ID) bool { return n.ID == id }) {
		return
	}
	from.accused, m.recountDue = nil, true
	for i, id := range suspects {
		// The list is sorted, which rules out counting a name twice.
		if n := m.byID[id]; n != nil && (i == 0 || id.Compare(suspects[i-1]) > 0) {
			from.accused = append(from.accused, n)
		}
	}
}

// recount updates this node's own reports, and who counts as failed.
func (m *Machine) recount() {
	m.recountDue = false
	var accusations []wire.ID
	m.accusationBits, m.accusationMembers = nil, m.membersHash
	for i, n := range m.nodes {
		n.reports = 0
		if n.suspected && m.self.votes {
			accusations, m.accusationBits = append(accusations, n.ID), m.accusationBits.With(i)
		}
	}
	if !slices.Equal(accusations, m.accusations) {
		m.accusations, m.roundDue = accusations, true
	}
	for _, v := range m.voters {
		for _, n := range v.accused {
			n.reports++
		}
	}
	for _, n := range m.nodes {
		agreeing := n.reports
		if n.suspected && m.self.votes {
			agreeing++
		}
		failed := n != m.self && (agreeing >= m.majority() || n.failed && n.suspected)
		switch {
		case failed == n.failed:
			continue
		case failed:
			m.notef("node %s has failed, say %d of %d voters", n, agreeing, m.seatCount())
		default:
			m.notef("node %s is reachable again", n)
		}
		n.failed, m.out.Changed = failed, true
	}
}

// probe asks for a connection to n, unless one was tried within interval.
func (m *Machine) probe(n *node, interval time.Duration) {
	if m.settings.DetectRefusal && n.Peer.Bus().IsValid() && (n.probedAt == 0 || m.now-n.probedAt >= interval) {
		n.probedAt = m.now
		m.out.Probes = append(m.out.Probes, Probe{To: n.Peer.Bus(), node: n.ID, started: m.now})
	}
}

func (m *Machine) onCheck(msg *wire.Message) {
	if n := m.byID[msg.Subject]; n != nil && n != m.self {
		m.probe(n, m.beat())
	}
}

// Refused reports that the connection of a probe was refused.
func (m *Machine) Refused(now time.Duration, probe Probe) {
	m.advance(now)
	n := m.byID[probe.node]
	if n == nil || n.Peer.Bus() != probe.To || n.answeredPing >= probe.started {
		return // it has come back since
	}
	askedBefore := n.refusedAt != 0
	n.refusedAt = probe.started
	m.setSuspected(n, true)
	if n.promise.madeAt < probe.started {
		n.promise = promise{}
	}
	if n == m.primary() && n.owns {
		for _, v := range m.voters {
			if v == n || v == m.self {
				continue
			}
			m.send(v, wire.Check, wire.Message{Subject: n.ID})
			if askedBefore && !n.failed && !slices.Contains(v.accused, n) {
				m.pingSoon(v) // its report may have been lost or overtaken, and the next is seconds away
			}
		}
	}
}
