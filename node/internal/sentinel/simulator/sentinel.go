package simulator

import (
	"cmp"
	"errors"
	"log/slog"
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

const dialTimeout = 5 * time.Second

var origin = time.Unix(1_000_000_000, 0)

// A sentinel is the protocol's Host.
type sentinel struct {
	node
	group   *Group
	machine *protocol.Machine
	links   map[protocol.LinkID]*end

	disk     conf.State
	diskFull bool
	// wallError is how far its calendar has been set wrong.
	wallError time.Duration
}

func (s *sentinel) start() {
	s.Start(s.group.world.Rand.Float64()*0.002 - 0.001)
	s.links = map[protocol.LinkID]*end{}
	s.machine = protocol.New(s, slog.New(slog.DiscardHandler), protocol.Self{Port: s.addr.Port}, s.disk)
	s.After(s.group.world.Between(0, protocol.TickPeriod), s.tick)
}

func (s *sentinel) tick() {
	s.machine.Tick()
	s.After(protocol.TickPeriod, s.tick)
}

func (s *sentinel) answer(client *end, command []string) {
	switch {
	case command[0] == "PING":
		client.reply(simple("PONG"))
	case command[0] == "PUBLISH":
		s.machine.ReceiveHello(command[2])
		client.reply(integer(1))
	case command[0] == "SENTINEL" && command[1] == "MYID":
		client.reply(bulk(s.disk.ID))
	case command[0] == "SENTINEL":
		client.reply(s.answerPeer(command[2:]))
	default:
		client.reply(simple("OK"))
	}
}

func (s *sentinel) answerPeer(args []string) resp.Value {
	port, _ := strconv.Atoi(args[1])
	epoch, _ := strconv.ParseInt(args[2], 10, 64)
	addr, candidate := conf.Addr{Host: args[0], Port: port}, args[3]
	down, vote := s.machine.Answer(addr, epoch, candidate)
	if s.group.planted == votersPleaseAll && candidate != protocol.NoCandidate {
		vote = protocol.Vote{Leader: candidate, Epoch: epoch}
	}
	if vote.Leader != "" {
		s.group.referee.voted(s, s.group.nameOf(addr), vote)
	}
	var seesDown int64
	if down {
		seesDown = 1
	}
	return array(integer(seesDown), bulk(cmp.Or(vote.Leader, protocol.NoCandidate)), integer(vote.Epoch))
}

func (s *sentinel) Now() (steady, wall time.Time) {
	steady = origin.Add(s.Process.Now())
	return steady, steady.Add(s.wallError)
}

func (s *sentinel) Save(state conf.State) error {
	if s.diskFull {
		return errors.New("no space left on device")
	}
	for i := range state.Primaries {
		switch s.group.planted {
		case diskForgetsVotes:
			state.Epoch, state.Primaries[i].VoteEpoch = 0, 0
		case diskForgetsPeers:
			state.Primaries[i].Peers = nil
		default: // the other faults are not the disk's
		}
	}
	s.disk = state
	return nil
}

func (s *sentinel) Open(id protocol.LinkID, to conf.Addr) {
	g, machine, up := s.group, s.machine, false
	target := g.nodeAt(to)
	link := g.dial(&s.node, target, func() {
		up = true
		machine.Connected(id, s.addr.Host, target.addr.Host)
	})
	link.onReply = func(reply resp.Value) { machine.Received(id, reply) }
	link.onReset = func() { machine.Closed(id, nil) }
	s.links[id] = link
	patience := dialTimeout
	if !target.Running() && g.world.Chance(0.8) { // refused rather than ignored
		patience = g.network.Delay()
	}
	s.After(patience, func() {
		if !up {
			machine.Closed(id, nil)
		}
	})
}

func (s *sentinel) Send(id protocol.LinkID, command []string) {
	link := s.links[id]
	if command[0] == "SLAVEOF" && command[1] == "NO" {
		s.group.referee.promoting(s, s.group.nameOf(link.other.at.addr))
	}
	link.request(command)
}

func (s *sentinel) Close(id protocol.LinkID) {
	s.links[id].close()
	delete(s.links, id)
}

func (s *sentinel) Resolve(name string) {
	machine := s.machine
	s.After(s.group.network.Delay(), func() { machine.Resolved(name, s.group.dns[name]) })
}

func (s *sentinel) Publish(event, details string) { s.group.record(s, event, details) }

func (*sentinel) RunScript(string, ...string) { panic("no script is configured") }

func (*sentinel) Crash(string) { panic("no crash point is set") }
