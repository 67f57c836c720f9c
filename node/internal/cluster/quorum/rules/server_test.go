package rules

import (
	"slices"

	"github.com/slotd/slotd/internal/sim"
)

// server plays the part of the quorum package and the node around it.
type server struct {
	*sim.Process
	world *world
	name  string
	// volatile servers acknowledge from memory, and so always Forget at a start.
	volatile bool

	told   Shard // nodes.conf
	stored State
	disk   *entry

	machine  *Machine
	role     Role
	journal  *entry
	linked   bool
	link     uint64 // names the connection
	unsynced bool   // the disk has yet to catch up with a full sync
	heardAt  map[string]int
	ticks    int
	probes   int64
	requests []request
}

// request is a client's, whose reply waits for the majority.
type request struct {
	saw, known *entry
	probe      int64 // zero for a write
}

func (s *server) start() {
	s.Start(0)
	s.journal, s.role, s.linked, s.unsynced, s.requests, s.heardAt = s.disk, Role{}, false, false, nil, map[string]int{}
	if s.volatile && !s.world.trustAmnesiacs {
		s.stored.Forget()
	}
	s.machine = New(s.stored, s.world.next())
	s.machine.defects = s.world.defects
	s.After(s.world.Between(0, tick), s.tick)
}

func (s *server) tick() {
	w := s.world
	s.After(tick, s.tick)
	s.ticks++
	if w.Chance(0.5) {
		s.learnFrom(w.servers[w.Rand.IntN(len(w.servers))])
	}
	s.machine.Appoint(s.told)
	if w.Chance(0.6) && !s.volatile || w.Chance(0.1) {
		s.disk, s.unsynced = s.journal, false
	}
	for _, other := range w.servers {
		if s.heardAt[other.name] != 0 && s.ticks-s.heardAt[other.name] > 4 {
			delete(s.heardAt, other.name)
			s.machine.Lose(other.name)
		}
	}
	if !s.settle() {
		return
	}
	switch s.role.Duty {
	case Leading:
		s.serveClient()
	case Copying:
		s.copyJournal()
	case Frozen:
	}
	if s.settle() {
		s.announce()
		s.report()
	}
}

func (s *server) learnFrom(other *server) {
	if other.Running() && other.told.Epoch >= s.told.Epoch && s.world.network.Connects(s.Process, other.Process) {
		s.told = Shard{other.told.Primary, other.told.Epoch, s.world.shard.Nodes}
	}
}

// settle does the caller's duties, and reports whether the server has survived them.
func (s *server) settle() bool {
	m, w := s.machine, s.world
	for {
		data := Data{Role: s.role, End: s.journal.end(), Kept: s.disk.end(), Linked: s.linked}
		if s.volatile {
			data.Kept = data.End
		} else if s.unsynced {
			data.Kept = nothing
		}
		if m.Observe(data); m.Unsaved() {
			crash := w.Chance(w.crashy)
			if !crash || w.Chance(0.5) {
				s.stored = m.State()
			}
			if m.Saved(); crash {
				w.crash(s, w.Between(0, 3*tick))
				return false
			}
		}
		if m.Role() == s.role {
			break
		}
		s.role, s.linked, s.link, s.requests = m.Role(), false, w.next(), nil
		if s.role.Duty == Leading {
			w.logf("%s leads in %v at %d, with %v", s.name, s.role.Ballot, s.journal.end(), s.stored.Roster.Members)
			w.checkLeader(s)
		}
	}
	standing := m.Standing()
	s.requests = slices.DeleteFunc(s.requests, func(r request) bool {
		if standing.Committed < r.saw.end() || standing.Confirmed < r.probe {
			return false
		}
		if w.show(s, r.saw, r.known); r.probe != 0 {
			w.reads++
		}
		return true
	})
	return true
}

func (s *server) serveClient() {
	r := request{known: s.world.acknowledged}
	if s.world.Chance(0.4) {
		s.journal = &entry{s.journal, s.journal.end() + 1}
	} else {
		s.probes++
		r.probe = s.probes
	}
	r.saw = s.journal
	s.requests = append(s.requests, r)
	s.machine.Probe(s.probes)
}

// copyJournal plays replication: a node resumes if its journal is a prefix of
// the leader's, and otherwise replaces it whole.
func (s *server) copyJournal() {
	w, leader, link := s.world, s.world.server(s.told.Primary), s.link
	if !leader.Running() || leader.role != (Role{Leading, s.role.Ballot}) || !w.network.Connects(s.Process, leader.Process) {
		s.linked, s.link = false, w.next()
		return
	}
	sent := leader.journal
	s.After(w.network.Delay(), func() {
		switch {
		case s.link != link || s.linked && sent.end() < s.journal.end():
			return
		case sent.includes(s.journal) && w.Chance(0.95):
			s.journal = sent.upTo(s.journal.end() + w.Rand.Int64N(2*(sent.end()-s.journal.end())+1))
		default:
			s.journal, s.unsynced, s.link = sent, true, w.next()
		}
		if s.linked = true; s.settle() {
			s.report()
		}
	})
}

func (s *server) announce() {
	for _, to := range s.world.servers {
		notice, ok := s.machine.Notice(to.name)
		if !ok || to == s || to.told.Primary != s.name {
			continue
		}
		s.send(to, func() {
			to.machine.Hear(notice)
			if !to.settle() {
				return
			}
			if to.report(); to.machine.IsSuccessor() && to.told.Epoch == to.world.shard.Epoch && to.told.Primary != to.name {
				to.world.appoint(to)
			}
		})
	}
}

func (s *server) report() {
	to := s.world.server(s.told.Primary)
	if report, ok := s.machine.Report(); ok && to != nil && to != s {
		s.send(to, func() {
			to.heardAt[s.name] = to.ticks + 1
			to.machine.Receive(report)
			to.settle()
		})
	}
}

// send sometimes leaves the roster out, as a node does that takes it for known.
func (s *server) send(to *server, deliver func()) {
	var roster Roster
	if s.world.Chance(0.8) {
		roster = s.machine.State().Roster
	}
	s.world.network.Send(s.Process, to.Process, func() {
		to.machine.Adopt(roster)
		deliver()
	})
}
