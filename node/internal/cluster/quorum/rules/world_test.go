package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/sim"
)

// The simulation runs one shard's machines with a model of their data. The
// cluster around them is an adversary: it appoints any node at any time, and
// tells each node late, or never.

const tick = 10 * time.Millisecond

// entry is a write, and stands for the journal that ends with it.
type entry struct {
	previous *entry
	offset   int64
}

func (e *entry) end() int64 {
	if e == nil {
		return 0
	}
	return e.offset
}

// upTo returns the part of the journal that ends at offset.
func (e *entry) upTo(offset int64) *entry {
	for e.end() > offset {
		e = e.previous
	}
	return e
}

func (e *entry) includes(other *entry) bool { return e.upTo(other.end()) == other }

type world struct {
	*sim.World
	network *sim.Network
	faults
	crashy float64 // the chance of a crash around each save

	servers []*server
	shard   Shard // the truth, as far as there is one
	unique  uint64
	trace   []string

	// acknowledged is the longest journal that any client has been shown, and
	// shownIn the ballot in which each part of it first was.
	acknowledged *entry
	shownIn      []shown
	reads        int
}

type shown struct {
	ballot  Ballot
	journal *entry
}

func fairWeather() sim.Weather { return sim.Weather{MinDelay: tick / 20, MaxDelay: tick / 4} }

func newWorld(seed uint64, size int, faults faults) *world {
	w := &world{World: sim.NewWorld(seed), faults: faults}
	w.network = w.NewNetwork(fairWeather())
	for range size {
		w.addServer()
	}
	w.appoint(w.servers[0])
	return w
}

func (w *world) next() uint64 {
	w.unique++
	return w.unique
}

func (w *world) logf(format string, args ...any) {
	w.trace = append(w.trace, fmt.Sprintf("%6.0fms ", float64(w.Now())/1e6)+fmt.Sprintf(format, args...))
}

func (w *world) explain(err error) error {
	return fmt.Errorf("%s\n%w", strings.Join(w.trace[max(0, len(w.trace)-80):], "\n"), err)
}

func (w *world) addServer() {
	s := &server{Process: w.NewProcess(), world: w, name: string(rune('a' + len(w.servers))), volatile: w.Chance(0.15)}
	s.stored.Self = Member{s.name, w.next()}
	w.servers = append(w.servers, s)
	w.shard.Nodes = append(slices.Clip(w.shard.Nodes), s.name)
	s.told = w.shard
	s.start()
}

func (w *world) server(name string) *server {
	if name == "" {
		return nil
	}
	return w.servers[name[0]-'a']
}

func (w *world) appoint(s *server) {
	w.shard.Primary, w.shard.Epoch = s.name, w.shard.Epoch+1
	w.logf("appoint %s in epoch %d", s.name, w.shard.Epoch)
	s.told = w.shard
}

// show checks a journal that a client is about to see, having asked when known was acknowledged.
func (w *world) show(s *server, journal, known *entry) {
	switch {
	case !journal.includes(known):
		w.Fail(fmt.Errorf("%s answers with stale data", s.name))
	case w.acknowledged.includes(journal):
	case !journal.includes(w.acknowledged):
		w.Fail(fmt.Errorf("%s acknowledges a write that does not follow those acknowledged before", s.name))
	default:
		w.acknowledged = journal
		if n := len(w.shownIn); n > 0 && w.shownIn[n-1].ballot == s.role.Ballot {
			w.shownIn = w.shownIn[:n-1]
		}
		w.shownIn = append(w.shownIn, shown{s.role.Ballot, journal})
		for _, other := range w.servers {
			w.checkLeader(other)
		}
	}
}

// checkLeader: every acknowledged write is in every later leader's history.
func (w *world) checkLeader(s *server) {
	if !s.Running() || s.role.Duty != Leading {
		return
	}
	for _, earlier := range w.shownIn {
		if earlier.ballot.Compare(s.role.Ballot) < 0 && !s.journal.includes(earlier.journal) {
			w.Fail(fmt.Errorf("%s leads without an acknowledged write", s.name))
		}
	}
}

// await runs the world until condition holds.
func (w *world) await(condition func() error) (err error) {
	for range 200 {
		if err = condition(); err == nil {
			break
		}
		if failure := w.Run(tick); failure != nil {
			return failure
		}
	}
	return err
}

// isSound says why not all the running nodes are on the roster, following a primary that answers.
func (w *world) isSound(since *entry, reads int) error {
	primary := w.server(w.shard.Primary)
	if !primary.Running() || w.acknowledged == since || w.reads == reads {
		return errors.New("no client gets an answer")
	}
	down := 0
	for _, name := range w.shard.Nodes {
		if !w.server(name).Running() {
			down++
		}
	}
	size := len(w.shard.Nodes)
	if got := primary.machine.Standing(); got.Members != size || got.Spare != (size-1)/2-down {
		return fmt.Errorf("of %d nodes %d are down, and %s says %+v", size, down, primary.name, got)
	}
	return nil
}

func (w *world) awaitSound() error {
	since, reads := w.acknowledged, w.reads
	return w.await(func() error { return w.isSound(since, reads) })
}

// faults are planted in every server of a world.
type faults struct {
	defects        defects
	trustAmnesiacs bool // a node that has lost data does not Forget
}
