package protocol

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/slots"
)

// Output is the work that the inputs so far have left for the caller.
type Output struct {
	Save    bool // State has changed
	Changed bool // Snapshot has changed in more than its times and positions
	Packets []Packet
	// Exchanges are nodes to swap FullState with. Each side passes what it
	// gets to Step.
	Exchanges []netip.AddrPort
	Probes    []Probe
	Notes     []string // for the log
}

// Packet is an encoded message and its destination.
type Packet struct {
	To   netip.AddrPort
	Data []byte
}

// Probe asks the caller to connect to a node's bus, and to pass the Probe to
// Refused if the connection is refused.
type Probe struct {
	To      netip.AddrPort
	node    wire.ID
	started time.Duration
}

// State is what a node must remember across a restart.
type State struct {
	Self          wire.ID
	Cluster       uint64
	Boot          uint64
	CurrentEpoch  uint64
	LastVoteEpoch uint64
	// Joined is the term that this node's data belongs to, and the offset at
	// which it began to.
	Joined     wire.Position
	Records    []*wire.Record
	Tombstones []wire.Tombstone
	OpenVotes  []wire.OpenVote
	Leftovers  []slots.Range
	// Seal is the position at which this primary stopped cleanly, or zero.
	Seal lineage.Position
	// Absent are the replicas that failed while it served, and have not been back.
	Absent []wire.ID
	// Uninformed is set on a new primary that has yet to learn what a voter must know.
	Uninformed bool
	Seating    wire.Seating
	Zone       string // as given by SetZone
	Pin        Pin
	Witness    bool
}

// Snapshot is the cluster as this node sees it.
type Snapshot struct {
	Self         wire.ID
	CurrentEpoch uint64
	Members      []Member // in order of ID
	// Down is set when this node is cut off from the majority, or when the
	// settings require every slot to be served and one is not.
	Down bool
	// Recovering is set while a restarted primary does not know whether its
	// data is the shard's best. No replica may copy it meanwhile.
	Recovering bool
	// Waiting says what keeps this node from serving a shard that needs it, and the way out.
	Waiting string
	// Seats is how many voters there are. FillsSeats says that other nodes vote when there are too few owners.
	Seats      int
	FillsSeats bool
	Witness    bool
	// Run is that of the tenures of this process.
	Run uint64
	// Pause is not zero while writes must be held back for a handover.
	Pause uint64
	Moves []MoveView
	// Leftovers are the slots whose keys the shard must drop.
	Leftovers []slots.Range
}

// Member is one node of a Snapshot.
type Member struct {
	*wire.Record
	Owned     []slots.Range // the part of its claim that holds
	Epoch     uint64        // its config epoch, or its primary's
	Suspected bool          // this node has lost it
	Failed    bool          // a majority has
	Reports   int           // how many other voters have
	Votes     bool
	InStep    bool // it is a replica that lacks no write, as far as is known
	Sick      bool
	Outdated  bool // it runs the first release
	Offset    int64
	// The times are on the caller's clock, and zero for "not".
	KnownSince, PingSent, PongReceived time.Duration
}

// Output returns the pending work, and forgets it.
func (m *Machine) Output() Output {
	if m.stale {
		m.runMove()
	}
	out := m.out
	m.out = Output{}
	return out
}

// State returns what has to be stored.
func (m *Machine) State() State {
	return State{
		Self:          m.self.ID,
		Cluster:       m.cluster,
		Boot:          m.stamp.Boot,
		CurrentEpoch:  m.currentEpoch,
		LastVoteEpoch: m.lastVoteEpoch,
		Joined:        m.joined,
		Records:       m.allRecords(),
		Tombstones:    slices.Clone(m.tombstones),
		OpenVotes:     slices.Clone(m.openVotes),
		Leftovers:     m.leftovers.Ranges(),
		Uninformed:    m.uninformed,
		Seating:       m.seating,
		Zone:          m.givenZone,
		Pin:           m.pin,
		Witness:       m.witness,
		Seal:          m.seal,
		Absent:        slices.Clone(m.absent),
	}
}

// Snapshot returns the cluster as this node sees it now.
func (m *Machine) Snapshot() Snapshot { return m.SnapshotInto(nil) }

// SnapshotInto is Snapshot, and may overwrite the members of an earlier one.
func (m *Machine) SnapshotInto(members []Member) Snapshot {
	s := Snapshot{
		Self:         m.self.ID,
		CurrentEpoch: m.currentEpoch,
		Members:      slices.Grow(members[:0], len(m.nodes))[:len(m.nodes)],
		Down:         m.isDown(),
		Recovering:   m.recovering,
		Waiting:      m.waiting,
		Seats:        m.seatCount(),
		FillsSeats:   m.seating.Fills(),
		Witness:      m.witness && m.self.IsPrimary() && !m.self.owns,
		Run:          m.stamp.Boot,
		Leftovers:    m.leftovers.Ranges(),
	}
	for _, n := range m.movers {
		s.Moves = append(s.Moves, moveViewOf(n))
	}
	if m.handover != nil {
		s.Pause = m.handover.pause
	}
	for i, n := range m.nodes {
		member := Member{
			Record: n.Record, Owned: n.owned, Epoch: n.ConfigEpoch,
			Suspected: n.suspected, Failed: n.failed, Reports: n.reports, Votes: n.votes, Sick: n.latest.Sick, Outdated: n != m.self && n.isOfFirstRelease(),
			Offset:     n.latest.Position.Offset,
			KnownSince: n.knownSince, PingSent: n.unansweredSince, PongReceived: n.answeredAt,
		}
		if primary := n.follows; primary != nil {
			member.Epoch, member.InStep = primary.ConfigEpoch, primary.hasInStep(n)
		}
		if n == m.self {
			member.Offset, member.Sick = m.status.Offset, m.status.Sick
		}
		s.Members[i] = member
	}
	return s
}

func (m *Machine) notef(format string, args ...any) {
	m.out.Notes = append(m.out.Notes, fmt.Sprintf(format, args...))
}
