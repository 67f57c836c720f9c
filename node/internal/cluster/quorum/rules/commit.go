package rules

import "slices"

// Standing is how a shard's quorum stands, as far as one node knows.
type Standing struct {
	// Members is the size of the roster. Spare is how many more of them can fail,
	// and negative while no majority is following a leader.
	Members, Spare int
	// On a leader, the journal up to Committed is in every later leader's. No
	// other node had begun to lead when Confirmed was passed to Probe.
	Committed, Confirmed int64
}

// Standing returns how the quorum stands.
func (m *Machine) Standing() Standing {
	roster := &m.state.Roster
	s := Standing{Members: len(roster.Members), Spare: -1, Committed: nothing}
	switch l := m.lead; {
	case l != nil && l.accepted:
		s.Committed, s.Confirmed, s.Spare = l.committed, l.confirmed, -roster.majority()
		for _, member := range roster.Members {
			if m.isFollowing(member) {
				s.Spare++
			}
		}
	case m.heard.Leading:
		s.Spare = m.heard.Spare
	}
	return s
}

// isFollowing reports whether a member can be expected to acknowledge the next write.
func (m *Machine) isFollowing(member Member) bool {
	if member == m.state.Self {
		return m.state.Joined == m.state.Fence
	}
	p := m.lead.find(member)
	return p != nil && p.present && p.latest.Linked && p.latest.Joined == m.state.Fence
}

// Probe asks a leader to find out whether it still leads. The numbers must
// grow. It is ignored while the last is unconfirmed, so that many reads share one.
func (m *Machine) Probe(number int64) {
	if l := m.lead; l != nil && l.confirmed == l.probe && number > l.probe {
		l.probe = number
		m.advance()
	}
}

func (m *Machine) commit() {
	l := m.lead
	for _, p := range l.peers {
		if !p.hasGoal {
			p.goal, p.hasGoal = m.data.End, true
		}
	}
	for changed := true; changed; changed = m.reviseRoster() {
		l.committed = max(l.committed, m.agreed(func(p *peer) int64 { return p.held }))
		l.confirmed = max(l.confirmed, m.agreed(func(p *peer) int64 { return p.probe }))
	}
	if m.defects.has(skipProbes) {
		l.confirmed = l.probe
	}
}

// agreed returns the highest value that a majority of the roster has reached.
func (m *Machine) agreed(value func(*peer) int64) int64 {
	l, roster := m.lead, &m.state.Roster
	var room [MaxMembers]int64
	values := room[:0]
	for _, member := range roster.Members {
		if member == m.state.Self && m.state.Joined == m.state.Fence {
			l.self = peer{held: m.data.Kept, probe: l.probe, roster: roster.Stamp}
			values = append(values, value(&l.self))
		} else if p := l.find(member); p != nil {
			values = append(values, value(p))
		}
	}
	if len(values) < roster.majority() {
		return nothing
	}
	slices.Sort(values)
	return values[len(values)-roster.majority()]
}
