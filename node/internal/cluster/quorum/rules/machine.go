package rules

import "slices"

// Shard is what the cluster says of the node's shard. It may be out of date, or
// differ from what other nodes are told.
type Shard struct {
	// Primary is the node that is to lead, if any, by the election in Epoch.
	Primary string
	Epoch   uint64
	// Nodes are those that belong on the roster.
	Nodes []string
}

// Duty says what may change a node's data.
type Duty uint8

// The duties.
const (
	Frozen  Duty = iota // nothing
	Copying             // the journal of the ballot's leader, while that node is Leading in it
	Leading             // the node's own commands
)

// Role is a duty in a ballot.
type Role struct {
	Duty   Duty
	Ballot Ballot
}

// Data is the state of the node's data.
type Data struct {
	// Role is the one that has taken hold.
	Role Role
	// End is the offset that the data has reached. Kept is the offset that the
	// node would still have after any restart that State.Forget does not follow.
	End, Kept int64
	// Linked says that, in Role, the node has synced with the leader and is receiving its writes.
	Linked bool
}

// Machine is one node's part in its shard's quorum.
type Machine struct {
	state   State
	unsaved bool
	run     uint64
	shard   Shard
	data    Data

	// At most one of these is set, and concerns state.Fence.
	lead  *leadership
	heard Notice

	defects defects
}

// New starts a node from its stored state. run must differ from that of every earlier start.
func New(state State, run uint64) *Machine {
	return &Machine{state: state, run: run}
}

// State returns what has to be stored.
func (m *Machine) State() State { return m.state }

// Unsaved reports whether State has changed since Saved.
func (m *Machine) Unsaved() bool { return m.unsaved }

// Saved says that State has been stored.
func (m *Machine) Saved() { m.unsaved = false }

// Role returns what the node's data must obey.
func (m *Machine) Role() Role {
	role := Role{Ballot: m.state.Fence}
	switch {
	case m.lead != nil && m.lead.accepted:
		role.Duty = Leading
	case m.heard.Leading:
		role.Duty = Copying
	}
	return role
}

// Appoint takes in the cluster's word.
func (m *Machine) Appoint(shard Shard) {
	if shard.Primary != m.shard.Primary || shard.Epoch != m.shard.Epoch && m.lead != nil {
		m.lead, m.heard = nil, Notice{}
	}
	m.shard = Shard{shard.Primary, shard.Epoch, slices.Clone(shard.Nodes)}
	m.advance()
}

// Observe takes in the state of the node's data.
func (m *Machine) Observe(data Data) {
	m.data = data
	m.advance()
}

// Adopt takes in another node's roster, if that is the newer.
func (m *Machine) Adopt(roster Roster) {
	if len(roster.Members) > 0 && roster.Stamp.Compare(m.state.Roster.Stamp) > 0 {
		m.raiseFence(roster.Stamp.Ballot)
		m.state.Roster, m.unsaved = roster, true
		m.advance()
	}
}

// advance draws the consequences of an input.
func (m *Machine) advance() {
	if m.lead == nil && m.shard.Primary == m.state.Self.Node && m.shard.Epoch >= m.state.Fence.Epoch {
		m.stand()
	}
	switch {
	case m.data.Role != m.Role():
	case m.lead == nil:
		m.join(m.data.Linked && m.heard.Leading && m.heard.Run == m.run, m.heard.Goal)
	case m.lead.accepted:
		m.join(true, m.lead.base)
		m.commit()
	default:
		m.countSupport()
	}
}

func (m *Machine) raiseFence(ballot Ballot) {
	if ballot.Compare(m.state.Fence) > 0 {
		m.state.Fence, m.unsaved = ballot, true
		m.lead, m.heard = nil, Notice{}
	}
}

// join records that the node has caught up with the leader of its fence. Only
// then does it count towards a commit: a later candidate compares Joined first,
// and would otherwise prefer a longer journal of an earlier ballot.
func (m *Machine) join(possible bool, goal int64) {
	if possible && m.state.Joined != m.state.Fence && m.data.Kept >= goal {
		m.state.Joined, m.unsaved = m.state.Fence, true
	}
}
