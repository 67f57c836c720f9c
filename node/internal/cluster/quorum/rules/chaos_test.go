package rules

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/sim"
)

var (
	seeds     = flag.Uint64("seeds", 600, "how many seeds to run")
	firstSeed = flag.Uint64("seed", 1, "the first seed")
)

var errNoMajority = errors.New("a majority of the roster has lost its data")

// chaos inflicts random faults on a sound shard, and ends them. The shard must
// then recover, if a majority still has its data, and survive the loss of any minority.
func chaos(seed uint64, faults faults) error {
	w := newWorld(seed, []int{3, 3, 3, 5, 2, 4, 1}[seed%7], faults)
	if err := w.awaitSound(); err != nil {
		return w.explain(fmt.Errorf("forming: %w", err))
	}
	w.storm()
	for range 16 {
		w.inflict(w.servers[w.Rand.IntN(len(w.servers))])
		if err := w.Run(w.Between(0, 16*tick) >> (2 * w.Rand.IntN(3))); err != nil {
			return w.explain(err)
		}
	}
	if err := w.calm(); err != nil {
		return w.explain(fmt.Errorf("once the faults have ended: %w", err))
	}
	if err := w.loseMinority(); err != nil {
		return w.explain(fmt.Errorf("after losing a minority: %w", err))
	}
	return nil
}

func (w *world) storm() {
	upTo := func(limit float64) float64 { return float64(w.Rand.IntN(2)) * limit * w.Rand.Float64() }
	w.network.Weather = sim.Weather{
		MinDelay: tick / 20, MaxDelay: tick/4 + time.Duration(upTo(float64(tick))),
		Loss: upTo(0.3), Duplication: upTo(0.2), Stragglers: upTo(0.2), StragglerDelay: 30 * tick,
	}
	w.crashy = upTo(0.08)
}

func (w *world) inflict(s *server) {
	switch roll := w.Rand.IntN(100); {
	case roll < 15:
		w.logf("heal")
		w.network.Heal()
	case roll < 35:
		w.partition(s)
	case roll < 45:
		w.reviseNodes(s)
	case !s.Running():
	case roll < 55:
		// The old primary goes on without knowing.
		w.network.Heal()
		w.partition(w.server(w.shard.Primary))
		w.appoint(s)
	case roll < 70:
		w.appoint(s)
	case roll < 78:
		w.logf("freeze %s", s.name)
		s.Pause()
		w.After(w.Between(0, 20*tick), s.Resume)
	case roll < 94:
		w.crash(s, w.Between(0, 10*tick))
	case roll < 98:
		w.logf("%s loses the end of its data", s.name)
		if s.disk = s.disk.upTo(w.Rand.Int64N(s.disk.end() + 1)); !w.trustAmnesiacs {
			s.stored.Forget()
		}
		w.crash(s, w.Between(0, 3*tick))
	case w.othersKnowRoster(s):
		w.logf("%s loses its disk", s.name)
		s.disk, s.stored = nil, State{Self: Member{s.name, w.next()}}
		w.crash(s, w.Between(0, 3*tick))
	}
}

// othersKnowRoster keeps the shard from forgetting that it ever made a promise.
func (w *world) othersKnowRoster(s *server) bool {
	return slices.ContainsFunc(w.servers, func(other *server) bool { return other != s && w.knowsRoster(other) })
}

func (w *world) knowsRoster(s *server) bool {
	return len(s.stored.Roster.Members) > 0 && !slices.ContainsFunc(w.servers, func(other *server) bool {
		return !slices.Contains(other.told.Nodes, s.name) || !slices.Contains(w.shard.Nodes, s.name)
	})
}

func (w *world) crash(s *server, downtime time.Duration) {
	w.logf("%s crashes", s.name)
	s.Kill()
	w.After(downtime, func() {
		if !s.Running() {
			s.start()
		}
	})
}

// partition cuts s, and perhaps others with it, off from the rest, in one direction or both.
func (w *world) partition(s *server) {
	inside := []*server{s}
	for range w.Rand.IntN(len(w.servers)/2 + 1) {
		inside = append(inside, w.servers[w.Rand.IntN(len(w.servers))])
	}
	directions := w.Rand.IntN(5)
	w.logf("partition %s and %d more", s.name, len(inside)-1)
	for _, a := range inside {
		for _, b := range w.servers {
			if !slices.Contains(inside, b) && directions != 0 {
				w.network.Cut(a.Process, b.Process)
			}
			if !slices.Contains(inside, b) && directions != 1 {
				w.network.Cut(b.Process, a.Process)
			}
		}
	}
}

// reviseNodes plays an operator, who adds and removes several nodes at a time.
func (w *world) reviseNodes(s *server) {
	for range 1 + w.Rand.IntN(2) {
		i := slices.Index(w.shard.Nodes, s.name)
		switch {
		case w.Chance(0.3) && len(w.servers) < 7:
			w.addServer()
		case i < 0:
			w.shard.Nodes = append(slices.Clip(w.shard.Nodes), s.name)
		case w.othersKnowRoster(s):
			w.shard.Nodes = slices.Delete(slices.Clone(w.shard.Nodes), i, i+1)
		}
		s = w.servers[w.Rand.IntN(len(w.servers))]
	}
	w.logf("the nodes are %v", w.shard.Nodes)
}

func (w *world) calm() error {
	w.logf("calm")
	w.network.Heal()
	w.network.Weather, w.crashy = fairWeather(), 0
	if err := w.Run(31 * tick); err != nil { // all come back, and stragglers arrive
		return err
	}
	w.appoint(w.server(w.shard.Nodes[w.Rand.IntN(len(w.shard.Nodes))]))
	if !w.hasWholeMajority() {
		return errNoMajority
	}
	return w.awaitSound()
}

// hasWholeMajority reports whether a majority of the newest roster can vouch for its data.
func (w *world) hasWholeMajority() bool {
	newest := slices.MaxFunc(w.servers, func(a, b *server) int { return a.stored.Roster.Stamp.Compare(b.stored.Roster.Stamp) })
	whole := 0
	for _, s := range w.servers {
		if state := s.machine.State(); newest.stored.Roster.has(state.Self) && !state.Joined.IsZero() {
			whole++
		}
	}
	return whole >= newest.stored.Roster.majority()
}

func (w *world) loseMinority() error {
	if err := w.Run(5 * tick); err != nil { // all store the last roster
		return err
	}
	nodes := slices.Clone(w.shard.Nodes)
	w.Rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	for _, name := range nodes[:(len(nodes)-1)/2] {
		w.logf("kill %s", name)
		w.server(name).Kill()
	}
	w.appoint(w.server(nodes[len(nodes)-1]))
	return w.awaitSound()
}

func TestChaos(t *testing.T) {
	const workers = 2
	var stranded atomic.Uint64
	t.Run("seeds", func(t *testing.T) {
		for worker := range uint64(workers) {
			t.Run(fmt.Sprint(worker), func(t *testing.T) {
				t.Parallel()
				for seed := *firstSeed + worker; seed < *firstSeed+*seeds; seed += workers {
					if err := chaos(seed, faults{}); errors.Is(err, errNoMajority) {
						stranded.Add(1)
					} else if err != nil {
						t.Fatalf("%v\nreplay with: -run TestChaos -seed %d -seeds 1", err, seed)
					}
				}
			})
		}
	})
	t.Logf("in %d of %d runs a majority lost its data, and the shard had to stay down", stranded.Load(), *seeds)
	if *seeds >= 100 && stranded.Load() > *seeds/2 {
		t.Error("too few runs get as far as recovering")
	}
}

// One member is forgotten while another is away, perhaps for good.
func TestRemovalDoesNotStrandTheShard(t *testing.T) {
	m := New(State{Self: Member{"a", 1}}, 1)
	m.Appoint(Shard{Primary: "a", Epoch: 1, Nodes: []string{"a"}})
	m.Observe(Data{Role: m.Role()})
	m.Observe(Data{Role: m.Role()})
	follow := func(member Member) {
		for range 2 { // it joins, and then stores the roster that has it
			fence := m.State().Fence
			m.Receive(Report{From: member, Fence: fence, Joined: fence, Linked: true, Roster: m.State().Roster.Stamp})
		}
	}
	expectMembers := func(nodes []string, want int) {
		t.Helper()
		m.Appoint(Shard{Primary: "a", Epoch: 1, Nodes: nodes})
		if got := m.State().Roster.Members; len(got) != want {
			t.Fatalf("with the nodes %v the roster is %v", nodes, got)
		}
	}
	expectMembers([]string{"a", "b", "c"}, 1)
	follow(Member{"b", 2})
	follow(Member{"c", 3})
	expectMembers([]string{"a", "b", "c"}, 3)
	m.Lose("b")
	expectMembers([]string{"a", "b"}, 3)
	follow(Member{"b", 2})
	expectMembers([]string{"a", "b"}, 2)
}
