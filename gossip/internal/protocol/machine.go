package protocol

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/slots"
)

// Machine is one node's part in the protocol.
type Machine struct {
	settings Settings
	status   Status
	random   *rand.Rand
	out      Output

	now      time.Duration // always positive, so that zero can mean never
	tickedAt time.Duration
	stamp    wire.Stamp // the last one issued

	cluster      uint64
	currentEpoch uint64
	ballots

	self                    *node
	nodes                   []*node // in order of ID, which keeps runs reproducible
	byID                    map[wire.ID]*node
	tombstones              []wire.Tombstone // in order of ID
	digest, extensionDigest uint64
	meetings                []meeting
	search                  search
	refusedStateAt          time.Duration
	membersHash             uint64
	differedAt              time.Duration // when any node's digest last did
	repairedAt              time.Duration

	topology
	electorateSince time.Duration // a stamp
	seating         wire.Seating
	reseatingSince  time.Duration
	reseating       bool // this node is the keeper, and awaits the voters to change the seats
	givenZone       string
	witness         bool
	spreading
	stepDown
	orphansSoughtAt time.Duration
	leftoverState
	proposal

	stale      bool           // a record has changed since topology was derived
	unsent     bool           // this node's record has changed since it was announced
	causes     []*wire.Record // the claims that made it change
	quietUntil time.Duration  // no announcement is made before then
	roundDue   bool           // everyone should get a heartbeat soon
	roundAt    time.Duration
	muted      bool
	suspicion

	lease
	openVotes []wire.OpenVote
	candidacy

	joined       wire.Position
	loaded       bool
	loadedAt     time.Duration
	loadedOffset int64
	linkedAt     time.Duration // when the data was last current; may be negative
	hasLed       bool          // this run has served the shard
	followers
	recovery
	seal    lineage.Position
	sealing bool
	absent  []wire.ID
	waiting string

	handover *handover // on a primary
	pauses   uint64    // how many handovers it has begun
	manual   *manualFailover
	leftAt   time.Duration // when Leave was called
	mayExit  bool
}

// New starts a node from its stored state, or a new node from a State without
// records. Stamps must grow from one start to the next, so state.Boot should
// be raised to the wall clock in case the state is an old backup.
func New(now time.Duration, state State, settings Settings, status Status, random *rand.Rand) *Machine {
	m := &Machine{
		settings:     settings,
		random:       random,
		stamp:        wire.Stamp{Boot: state.Boot + 1},
		cluster:      state.Cluster,
		currentEpoch: state.CurrentEpoch,
		ballots:      ballots{lastVoteEpoch: state.LastVoteEpoch, voteFloor: state.LastVoteEpoch, uninformed: state.Uninformed},
		joined:       state.Joined,
		seal:         state.Seal,
		absent:       slices.Clone(state.Absent),
		openVotes:    slices.Clone(state.OpenVotes),
		byID:         make(map[wire.ID]*node, len(state.Records)),
	}
	m.advance(now)
	for _, t := range state.Tombstones {
		m.storeTombstone(t)
	}
	m.mergeSeating(state.Seating)
	m.givenZone, m.pin, m.witness = state.Zone, state.Pin, state.Witness
	for _, r := range state.Records {
		if n := m.store(r); r.ID != state.Self && !r.HasAddress() && !r.Peer.IP.IsValid() {
			n.suspected, n.failed = true, true // nobody can reach it
		}
	}
	if m.self = m.byID[state.Self]; m.self == nil {
		m.self = m.store(&wire.Record{ID: m.newID(), Shard: m.newID()})
	}
	if m.cluster == 0 && len(m.nodes) > 1 {
		m.adoptCluster(m.newClusterID()) // the state comes from a Redis node
	}
	m.leftovers, m.startedAlone = slots.SetOf(state.Leftovers...), len(m.nodes) == 1
	m.recovering = m.self.IsPrimary() // until derive finds that it holds no slot
	m.publishSettings()
	m.derive()
	m.Tick(now, status)
	return m
}

// Tick does what the passing of time, or a change of status, calls for.
func (m *Machine) Tick(now time.Duration, status Status) {
	m.advance(now)
	m.tickedAt = m.now
	m.recompute()
	m.observe(status)
	m.detectFailures()
	m.recoverData()
	m.reviewFollowers()
	m.noteAbsences()
	m.runHandover()
	m.runLeave()
	m.runStepDown()
	m.runManualFailover()
	m.moveToOrphan()
	m.recompute()
	m.runElection()
	m.updateLease()
	m.runMove()
	m.sendMeetings()
	m.sendHeartbeats()
	m.repair()
	m.explainWait()
}

// NextTick returns when Tick is next due.
func (m *Machine) NextTick() time.Duration {
	urgent := m.stale || m.roundDue || m.recountDue || m.election != nil || m.wantedSince != 0 ||
		m.handover != nil || m.manual != nil || m.leftAt != 0 || m.holding && !m.isLeased() || m.awaitsVoters() ||
		m.recovering && m.loaded && m.now-m.loadedAt < patience
	if urgent {
		return m.tickedAt + m.beat()
	}
	return m.tickedAt + m.idleBeat()
}

// beat is the pace of urgent work. A round of it costs a message per node, so
// it slows as the cluster grows.
func (m *Machine) beat() time.Duration {
	return min(max(10*time.Millisecond, time.Duration(len(m.nodes))*100*time.Microsecond), m.idleBeat())
}

func (m *Machine) idleBeat() time.Duration {
	return max(time.Millisecond, min(100*time.Millisecond, m.settings.NodeTimeout/20))
}

func (m *Machine) advance(now time.Duration) {
	previous := m.now
	m.now = max(now, previous, 1)
	if m.now-previous > m.settings.NodeTimeout/2 {
		// This node was frozen, so the others had no pings to answer.
		m.excuseSilence()
	}
}

// recompute draws the consequences of changed records. Every input ends with it.
func (m *Machine) recompute() {
	m.form()
	if !m.stale && !m.unsent {
		return
	}
	for m.stale {
		m.derive()
		m.adjustRole()
	}
	m.closeVotes()
	m.announce()
	m.updateLease()
}

func (m *Machine) raiseEpoch(epoch uint64) {
	if epoch > m.currentEpoch {
		m.currentEpoch = epoch
		m.out.Save, m.out.Changed = true, true
	}
}

func (m *Machine) nextEpoch() uint64 {
	m.raiseEpoch(m.currentEpoch + 1)
	return m.currentEpoch
}

func (m *Machine) newID() (id wire.ID) {
	for i := 0; i < len(id); i += 4 {
		binary.BigEndian.PutUint32(id[i:], m.random.Uint32())
	}
	return id
}

// jitter returns a random duration from zero to limit.
func (m *Machine) jitter(limit time.Duration) time.Duration {
	return time.Duration(m.random.Int64N(int64(limit) + 1))
}
