package rules

import "slices"

// The roster changes by one member at a time, so that a majority of one roster
// and a majority of the next always share a member. A change waits until a
// majority has stored the last one, together with all that was committed before it.

// reviseRoster makes one change, if one is wanted and allowed.
func (m *Machine) reviseRoster() (changed bool) {
	l, roster := m.lead, &m.state.Roster
	l.rosterStored = l.rosterStored || m.agreed(func(p *peer) int64 {
		if p.roster != roster.Stamp {
			return nothing
		}
		return p.held
	}) >= l.inherited
	if !l.rosterStored && !m.defects.has(hurryRoster) {
		return false
	}
	members := roster.Members
	if newcomer, found := m.newcomer(); found && len(members) < MaxMembers {
		members = append(slices.Clip(members), newcomer)
	} else if i := slices.IndexFunc(members, m.mayRemove); i >= 0 {
		members = slices.Delete(slices.Clone(members), i, i+1)
	} else {
		return false
	}
	l.inherited = max(l.inherited, l.committed)
	m.setRoster(members)
	return true
}

func (m *Machine) setRoster(members []Member) {
	stamp := Stamp{Ballot: m.state.Fence, Version: m.state.Roster.Stamp.Version + 1}
	m.state.Roster, m.unsaved = Roster{stamp, members}, true
	m.lead.rosterStored = false
}

// newcomer returns a node that belongs on the roster and has caught up.
func (m *Machine) newcomer() (_ Member, found bool) {
	for _, node := range m.shard.Nodes {
		if member, known := m.memberAt(node); known && !m.state.Roster.has(member) && m.isFollowing(member) {
			return member, true
		}
	}
	return Member{}, false
}

// mayRemove keeps a member that has left for as long as the others would have no
// working majority without it. They could never change the roster again.
func (m *Machine) mayRemove(member Member) bool {
	if !m.hasLeft(member) {
		return false
	}
	members, following := m.state.Roster.Members, 0
	for _, other := range members {
		if other != member && m.isFollowing(other) {
			following++
		}
	}
	return following > (len(members)-1)/2
}

// hasLeft is never true of a member that is merely down.
func (m *Machine) hasLeft(member Member) bool {
	current, known := m.memberAt(member.Node)
	return known && current != member || !slices.Contains(m.shard.Nodes, member.Node)
}

func (m *Machine) memberAt(node string) (_ Member, known bool) {
	if node == m.state.Self.Node {
		return m.state.Self, true
	}
	if p := m.lead.present(node); p != nil {
		return p.latest.From, true
	}
	return Member{}, false
}
