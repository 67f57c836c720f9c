package rules

// Hear takes in a primary's notice.
func (m *Machine) Hear(notice Notice) {
	m.raiseFence(notice.Ballot)
	if notice.Ballot == m.state.Fence && m.lead == nil {
		notice.Leading = notice.Leading || m.heard.Leading
		notice.Probe = max(notice.Probe, m.heard.Probe)
		m.heard = notice
	}
	m.advance()
}

// Report returns what the node has to tell its primary. There is nothing while
// an earlier ballot can still change the data.
func (m *Machine) Report() (_ Report, ok bool) {
	return Report{
		From: m.state.Self, Run: m.run,
		Fence: m.state.Fence, Joined: m.state.Joined, Roster: m.state.Roster.Stamp,
		End: m.data.End, Kept: m.data.Kept, Linked: m.data.Linked, Probe: m.heard.Probe,
	}, m.data.Role.Ballot == m.state.Fence
}

// IsSuccessor reports whether the primary asks this node to take over.
func (m *Machine) IsSuccessor() bool { return m.heard.Yield && !m.heard.Leading }
