package simulator

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/nodesconf"
	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/sim"
)

const (
	maxDrift  = 0.04 // two clocks then differ by just under the lease's margin
	wildDrift = 0.4
)

// server plays the part of the gossip package and the node around it.
type server struct {
	*sim.Process
	cluster  *Cluster
	name     string
	settings protocol.Settings
	data     data
	seeds    []*server // whose present addresses its seed names resolve to

	// stored and storedMembers are nodes.conf, which is formatted only when
	// it is about to be read.
	stored        protocol.State
	storedMembers []protocol.Member

	machine    *protocol.Machine
	view       protocol.Snapshot
	self       protocol.Member
	leaseUntil time.Duration
	tickAt     time.Duration
	inbox      []*wire.Message
	busyUntil  time.Duration
	siblings   []*server // the others of its shard
	leaving    bool
	hushOnWin  bool // a scenario cuts it off at the moment of its next victory
	hasHadData bool // this run has caught up with a primary, or served
	bytesSent  int
}

// add creates a server that has never run.
func (c *Cluster) add(name string) *server {
	s := &server{Process: c.world.NewProcess(), cluster: c, name: name, settings: protocol.Settings{
		Address:     wire.Address{Port: 7000, BusPort: 17000},
		NodeTimeout: c.timeout, DetectRefusal: true, RequireFullCoverage: true,
		Priority: 100, ValidityFactor: 10, AllowMigration: true, MigrationBarrier: 1,
	}}
	s.moveTo(c.newAddress())
	c.servers = append(c.servers, s)
	return s
}

func (c *Cluster) newAddress() netip.Addr {
	c.addresses++
	return netip.AddrFrom4([4]byte{10, byte(c.addresses >> 16), byte(c.addresses >> 8), byte(c.addresses)})
}

func (s *server) moveTo(ip netip.Addr) {
	if old := s.settings.Address.IP; s.cluster.byAddr[old] == s {
		delete(s.cluster.byAddr, old)
	}
	s.settings.Address.IP, s.cluster.byAddr[ip] = ip, s
}

// relocate gives a new address to a running server that listens on all interfaces.
func (s *server) relocate() error {
	return s.do(func(now time.Duration) error {
		unbound := s.settings
		unbound.Address.IP = netip.Addr{}
		s.machine.Configure(now, unbound)
		s.moveTo(s.cluster.newAddress())
		s.data.source = nil // the node closes the links from its old address
		s.machine.Relocate(now, s.settings.Address.IP)
		return nil
	})
}

func (s *server) start() {
	c, drift := s.cluster, maxDrift
	if c.defects.WildClocks {
		drift = wildDrift
	}
	s.Start(drift * (2*c.world.Rand.Float64() - 1))
	state := s.stored
	if s.storedMembers != nil {
		contents, err := nodesconf.Parse(string(nodesconf.Format(&s.stored, s.storedMembers, time.Time{})))
		c.must(err)
		state = contents.State
	}
	if c.defects.ForgetVotes {
		state.LastVoteEpoch, state.OpenVotes = 0, nil
	}
	if c.defects.ForgetMoves && s.storedMembers != nil {
		for _, r := range state.Records {
			r.Move = wire.Move{}
		}
	}
	s.tickAt, s.leaving, s.hasHadData = 0, false, false
	s.inbox, s.busyUntil = nil, 0
	s.data.restart()
	s.machine = protocol.New(s.Now(), state, s.settings, s.status(), rand.New(rand.NewPCG(c.world.Rand.Uint64(), 0)))
	s.flush()
	if len(s.seeds) > 0 {
		s.followSeeds()
	}
}

func (s *server) kill() {
	s.Kill()
	s.leaseUntil = 0
}

// stop is SIGTERM: the server exits once it has tried to hand over.
func (s *server) stop() {
	s.leaving = true
	s.machine.Leave(s.Now())
	s.flush()
}

// exit saves all the data, and seals it.
func (s *server) exit() {
	s.cluster.logf("%s exits", s.name)
	s.leaving = false
	s.machine.Seal(s.Now(), s.status())
	s.flush()
	s.kill()
}

// do gives the machine an operator's command.
func (s *server) do(command func(now time.Duration) error) error {
	if !s.Running() || s.Paused() {
		return fmt.Errorf("%s does not answer", s.name)
	}
	defer s.flush()
	return command(s.Now())
}

func (s *server) meet(other *server) error {
	return s.do(func(now time.Duration) error { return s.machine.Meet(now, other.settings.Address.Bus(), netip.Addr{}) })
}

func (s *server) replicate(primary *server) error {
	return s.do(func(now time.Duration) error { return s.machine.Replicate(now, primary.view.Self, false) })
}

func (s *server) isServing() bool { return s.Running() && s.Now() < s.leaseUntil }

// flush does the caller's duties, in the order that the protocol demands.
func (s *server) flush() {
	c, out := s.cluster, s.machine.Output()
	for _, note := range out.Notes {
		c.logf("%s: %s", s.name, note)
	}
	won, crash, before := false, false, s.self
	if out.Save || out.Changed {
		won = s.publish()
	}
	if out.Save {
		if len(c.servers) > maxMeeting {
			s.busyUntil = s.Now() + time.Duration(len(c.servers))*saveTimePerNode
		}
		lastVote := s.stored.LastVoteEpoch
		s.stored, s.storedMembers = s.machine.State(), s.view.Members
		crash = c.strike(s, s.stored.LastVoteEpoch > lastVote, won) || before.Record != nil && c.strikeMove(s, before.Move)
	}
	// A crash comes before the messages are sent, or just after.
	if !crash || c.world.Chance(0.7) {
		wasServing := s.isServing()
		if s.leaseUntil = s.machine.LeaseUntil(); !wasServing || out.Changed {
			c.must(c.checkSoleWriter(s))
			c.must(c.checkCopies(s))
		}
		s.acknowledge()
		s.transmit(&out)
	}
	switch {
	case crash:
		c.crashBriefly(s)
	case s.leaving && s.machine.MayExit():
		s.exit()
	default:
		s.scheduleTick()
	}
}

// publish takes the new view, and reports whether the server has begun a term.
func (s *server) publish() bool {
	before := s.self
	var onFailure bool
	if before.Record != nil && s.member(before.Primary) != nil {
		onFailure = s.member(before.Primary).Failed
	}
	spare := s.view.Members
	if len(spare) > 0 && len(s.storedMembers) > 0 && &spare[0] == &s.storedMembers[0] {
		spare = nil
	}
	s.view = s.machine.SnapshotInto(spare)
	s.self = *s.member(s.view.Self)
	s.cluster.byID[s.view.Self], s.siblings = s, s.siblings[:0]
	for i := range s.view.Members {
		if m := &s.view.Members[i]; m.Shard == s.self.Shard && m.ID != s.view.Self && s.cluster.byID[m.ID] != nil {
			s.siblings = append(s.siblings, s.cluster.byID[m.ID])
		}
	}
	s.cluster.must(s.cluster.audit.checkRole(s, before))
	s.cluster.must(s.cluster.audit.checkUp(s))
	won := before.Record != nil && s.self.IsPrimary() && s.self.Term > before.Term
	if won && onFailure {
		s.cluster.must(s.cluster.audit.checkSuccessor(s))
	}
	return won
}

// member returns the server's view of a node, or nil.
func (s *server) member(id wire.ID) *protocol.Member {
	if i, found := slices.BinarySearchFunc(s.view.Members, id, func(m protocol.Member, id wire.ID) int { return m.ID.Compare(id) }); found {
		return &s.view.Members[i]
	}
	return nil
}

func (s *server) scheduleTick() {
	due := s.machine.NextTick()
	if s.tickAt != 0 && s.tickAt <= due {
		return
	}
	s.tickAt = due
	s.After(due-s.Now(), func() {
		if s.tickAt == due {
			s.tickAt = 0
			s.work()
			s.hasHadData = s.hasHadData || s.isServing() || s.data.caughtUp.Serial != 0
			s.moveKeys()
			s.machine.Tick(s.Now(), s.status())
			s.flush()
		}
	})
}
