package rules

import "slices"

// A primary first fences a majority of the roster with a ballot of its own. Any
// write that was ever committed is held by one of that majority, and none of
// them acknowledges another. So the primary may lead if none of them has more
// data than it. Otherwise it names the one that has the most as its successor.

// leadership is a primary's attempt to lead in the ballot of its fence.
type leadership struct {
	accepted  bool
	peers     []*peer
	self      peer
	successor string

	// base is where the journal ended when the ballot was accepted.
	base int64
	// The latest offset and probe that a majority has acknowledged, and the latest probe.
	committed, confirmed, probe int64

	// inherited is what had been committed when the roster last changed.
	inherited int64
	// rosterStored says that a majority of the roster has stored both it and inherited.
	rosterStored bool
}

// peer is what a leader knows of a node that has accepted its ballot.
type peer struct {
	latest  Report
	present bool
	// goal, once set, is where the journal ended at some time after latest.Run began.
	goal    int64
	hasGoal bool
	// What it has acknowledged since it joined. A later loss of its data takes
	// nothing back, as it then has to catch up before it is trusted again.
	held, probe int64
	roster      Stamp
}

// nothing lies before every offset.
const nothing = -1

func (m *Machine) stand() {
	m.raiseFence(Ballot{Epoch: max(m.shard.Epoch, m.state.Fence.Epoch), Round: m.state.Fence.Round + 1, Seat: m.state.Self.Seat})
	m.lead = &leadership{committed: nothing}
}

// Refound makes a primary lead with the data that it has, as the only member of
// a new roster and under a new seat. Writes that it lacks are lost.
func (m *Machine) Refound(seat uint64) {
	if m.shard.Primary == m.state.Self.Node {
		m.state.Self.Seat = seat
		m.stand()
		m.accept([]Member{m.state.Self})
	}
}

// Receive takes in a node's report.
func (m *Machine) Receive(report Report) {
	m.raiseFence(report.Fence)
	if l := m.lead; l != nil && report.Fence == m.state.Fence && report.From.Node != m.state.Self.Node {
		p := l.find(report.From)
		if p == nil {
			m.Lose(report.From.Node)
			p = &peer{held: nothing}
			l.peers = append(l.peers, p)
		}
		p.note(&report)
	}
	m.advance()
}

func (p *peer) note(report *Report) {
	p.hasGoal = p.hasGoal && report.Run == p.latest.Run
	p.latest, p.present = *report, true
	if report.Joined == report.Fence {
		p.held, p.probe = max(p.held, report.Kept), max(p.probe, report.Probe)
		if report.Roster.Compare(p.roster) > 0 {
			p.roster = report.Roster
		}
	}
}

// Lose says that a node has stopped reporting.
func (m *Machine) Lose(node string) {
	if l := m.lead; l != nil {
		l.peers = slices.DeleteFunc(l.peers, func(p *peer) bool {
			p.present = p.present && p.latest.From.Node != node
			return !p.present && (!l.accepted || !m.state.Roster.has(p.latest.From))
		})
		m.advance()
	}
}

func (l *leadership) find(member Member) *peer {
	if i := slices.IndexFunc(l.peers, func(p *peer) bool { return p.latest.From == member }); i >= 0 {
		return l.peers[i]
	}
	return nil
}

func (l *leadership) present(node string) *peer {
	if i := slices.IndexFunc(l.peers, func(p *peer) bool { return p.present && p.latest.From.Node == node }); i >= 0 {
		return l.peers[i]
	}
	return nil
}

func (m *Machine) countSupport() {
	l, roster := m.lead, &m.state.Roster
	if len(roster.Members) == 0 {
		if m.nobodyHasRoster() {
			m.accept([]Member{m.state.Self})
		}
		return
	}
	own, _ := m.Report()
	best, witnesses, supporters := &own, 0, 0
	for _, member := range roster.Members {
		report := &own
		if p := l.find(member); p != nil {
			report = &p.latest
		} else if member != own.From {
			continue
		}
		if report.Joined.IsZero() || report.Roster.Compare(roster.Stamp) > 0 {
			continue
		}
		if witnesses++; report.compareData(&own) <= 0 || m.defects.has(ignoreData) {
			supporters++
		} else if report.compareData(best) > 0 {
			best = report
		}
	}
	switch l.successor = ""; {
	case supporters >= roster.majority() || m.defects.has(skipFencing):
		m.accept(roster.Members)
	case witnesses >= roster.majority():
		l.successor = best.From.Node
	}
}

// nobodyHasRoster reports whether the shard has yet to make any promise.
func (m *Machine) nobodyHasRoster() bool {
	return !slices.ContainsFunc(m.shard.Nodes, func(node string) bool {
		p := m.lead.present(node)
		return node != m.state.Self.Node && (p == nil || p.latest.Roster != Stamp{})
	})
}

// accept begins to lead. The new stamp outranks any change of the roster that
// an earlier leader began and no majority has seen.
func (m *Machine) accept(members []Member) {
	l := m.lead
	l.accepted, l.successor, l.base, l.inherited = true, "", m.data.End, m.data.End
	m.setRoster(members)
}

// Notice returns what a primary has to tell a node, if this is a primary.
func (m *Machine) Notice(node string) (_ Notice, ok bool) {
	l := m.lead
	if l == nil {
		return Notice{}, false
	}
	notice := Notice{
		Ballot: m.state.Fence, Roster: m.state.Roster.Stamp, Leading: l.accepted,
		Probe: l.probe, Yield: l.successor == node, Spare: m.Standing().Spare,
	}
	if p := l.present(node); p != nil && p.hasGoal {
		notice.Run, notice.Goal = p.latest.Run, p.goal
	}
	return notice, true
}
