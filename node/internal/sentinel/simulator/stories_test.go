package simulator

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

// A story is a group with one test's questions about it.
type story struct {
	*Group
	t *testing.T
}

func prepare(t *testing.T, seed uint64, s shape) story {
	g := newGroup(seed, s)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("seed %d:\n%s", seed, g.history())
		}
	})
	return story{g, t}
}

// begin starts three sentinels with a quorum of two, over one primary.
func begin(t *testing.T, replicas int) story {
	s := prepare(t, 1, shape{sentinels: 3, quorum: 2, primaries: 1, replicas: replicas})
	s.must(s.start())
	return s
}

func (s story) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s story) advance(d time.Duration) {
	s.t.Helper()
	s.must(s.world.Run(d))
}

// expectPrimary checks what each of the sentinels, or else each that runs, tells clients.
func (s story) expectPrimary(want *server, of ...*sentinel) {
	s.t.Helper()
	if of == nil {
		of = s.sentinels
	}
	for _, each := range of {
		if addr, _ := each.machine.PrimaryAddr(s.nameOf(want.addr)); each.Running() && addr != want.addr {
			s.t.Fatalf("%s names %s, want %s", each.addr, addr, want.addr)
		}
	}
}

func (s story) count(name string) (count int) {
	for _, e := range s.events {
		if e.name == name {
			count++
		}
	}
	return count
}

func (s story) expectCount(name string, want int) {
	s.t.Helper()
	if got := s.count(name); got != want {
		s.t.Fatalf("%s came %d times, want %d", name, got, want)
	}
}

func (s story) setOptions(edit func(*conf.Options)) {
	for _, each := range s.sentinels {
		options, err := each.machine.Options("p0")
		edit(&options)
		s.must(errors.Join(err, each.machine.SetOptions("p0", options, nil)))
	}
}

func TestOneElectionReplacesAKilledPrimaryAtOnce(t *testing.T) {
	for seed := range uint64(50) {
		s := prepare(t, seed, shape{sentinels: 3, quorum: 2, primaries: 1, replicas: 1})
		s.must(s.start())
		s.advance(s.world.Between(0, time.Second))
		s.servers[0].kill(false)
		s.advance(downAfter - 10*time.Millisecond) // a PING may have been on its way
		s.expectCount("+sdown", 0)
		s.advance(400 * time.Millisecond)
		s.expectPrimary(s.servers[1])
		s.expectCount("+elected-leader", 1)
	}
}

func TestTheLeadersEventsComeInRedissOrder(t *testing.T) {
	s := begin(t, 2)
	s.events = nil
	s.servers[0].kill(false)
	s.must(s.settle(5 * time.Second))
	s.advance(time.Second)
	leader := s.events[slices.IndexFunc(s.events, func(e event) bool { return e.name == "+elected-leader" })].from
	var got []string
	for _, e := range s.events {
		if e.from == leader && !strings.HasSuffix(e.name, "role-change") {
			got = append(got, e.name)
		}
	}
	want := strings.Fields(`+sdown +odown +new-epoch +try-failover +vote-for-leader +elected-leader +failover-state-select-slave
		+selected-slave +failover-state-send-slaveof-noone +failover-state-wait-promotion +promoted-slave +failover-state-reconf-slaves
		+slave-reconf-sent +slave-reconf-inprog +slave-reconf-done +failover-end +switch-master +slave +slave +sdown`)
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestAMinorityDoesNotFailOverEvenWithAQuorum(t *testing.T) {
	s := prepare(t, 1, shape{sentinels: 5, quorum: 2, primaries: 1, replicas: 1})
	s.must(s.start())
	s.isolate(&s.sentinels[0].node, &s.sentinels[1].node, &s.servers[1].node)
	s.advance(time.Minute)
	s.expectCount("+odown", 2)
	s.expectCount("+elected-leader", 0)
	s.expectPrimary(s.servers[0])
	if _, err := s.sentinels[0].machine.CheckQuorum("p0"); err == nil || !strings.Contains(err.Error(), "reach the majority") {
		t.Errorf("CKQUORUM gives %v", err)
	}
}

func TestASentinelLeftWithTheOldPrimaryGivesWay(t *testing.T) {
	s := begin(t, 1)
	old, promoted, left := s.servers[0], s.servers[1], s.sentinels[0]
	s.isolate(&old.node, &left.node)
	s.advance(time.Minute)
	s.expectPrimary(old, left)
	s.expectPrimary(promoted, s.sentinels[1:]...)
	s.network.Heal()
	s.must(s.settle(20 * time.Second))
	s.expectPrimary(promoted)
}

func TestTheChoiceOfReplica(t *testing.T) {
	lag := func(s story, replica *server, by time.Duration) {
		s.network.Cut(replica.Process, s.servers[0].Process)
		s.advance(by)
	}
	for name, arrange := range map[string]func(s story, winner, loser *server){
		"priority before offset": func(s story, winner, _ *server) { winner.priority = 99; lag(s, winner, time.Second) },
		"offset before run ID":   func(s story, _, loser *server) { loser.runID = strings.Repeat("0", 40); lag(s, loser, time.Second) },
		"run ID last":            func(_ story, winner, _ *server) { winner.runID = strings.Repeat("0", 40) },
		"never priority 0":       func(s story, winner, loser *server) { loser.priority = 0; lag(s, winner, time.Second) },
		"never a stale one":      func(s story, _, loser *server) { loser.priority = 1; lag(s, loser, 15*downAfter) },
		"never a dead one":       func(_ story, _, loser *server) { loser.priority = 1; loser.kill(true) },
		"never an empty one": func(s story, _, loser *server) {
			lag(s, loser, 0)
			loser.kill(false)
			loser.priority, loser.offset = 1, 1
			loser.start()
		},
		"not one that has only its old file": func(s story, _, loser *server) {
			lag(s, loser, time.Second)
			loser.kill(false)
			loser.priority = 1
			loser.start()
		},
		"never one that has restarted as a primary": func(s story, _, loser *server) {
			loser.priority = 1
			s.advance(11 * time.Second)
			loser.kill(false)
			loser.primary, loser.offset = nil, 0
			loser.start()
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, order := range [][2]int{{1, 2}, {2, 1}} {
				s := begin(t, 2)
				arrange(s, s.servers[order[0]], s.servers[order[1]])
				s.servers[0].kill(false)
				s.advance(3 * time.Second)
				s.expectPrimary(s.servers[order[0]])
			}
		})
	}
}

func TestWithoutAFitReplicaThePrimaryStays(t *testing.T) {
	s := begin(t, 1)
	s.servers[1].priority = 0
	s.servers[0].kill(false)
	s.advance(failoverTimeout)
	s.expectCount("-failover-abort-no-good-slave", 1)
	if err := s.sentinels[0].machine.ForceFailover("p0"); !errors.Is(err, protocol.ErrNoGoodReplica) {
		t.Errorf("a forced failover gives %v", err)
	}
	s.servers[1].priority = 1
	s.must(s.settle(2 * failoverTimeout))
}

func TestReplicasAreRepointedParallelSyncsAtATime(t *testing.T) {
	for _, limit := range []int{1, 2} {
		s := begin(t, 5)
		s.setOptions(func(o *conf.Options) { o.ParallelSyncs, o.FailoverTimeout = limit, time.Minute })
		for _, each := range s.servers {
			each.syncTime = 2 * time.Second
		}
		s.servers[0].kill(false)
		most := 0
		for range 200 {
			s.advance(100 * time.Millisecond)
			syncing := 0
			for _, each := range s.servers[1:] {
				if each.primary != nil && each.primary != s.servers[0] && !each.linkUp {
					syncing++
				}
			}
			most = max(most, syncing)
		}
		s.must(s.settled())
		if most != limit {
			t.Errorf("%d replicas synced at once, want %d", most, limit)
		}
	}
}

func TestTheFailoverTimeoutEndsASlowRepointing(t *testing.T) {
	s := begin(t, 3)
	for _, each := range s.servers {
		each.syncTime = 20 * time.Second
	}
	s.servers[0].kill(false)
	s.must(s.settle(30 * time.Second))
	s.expectCount("+failover-end-for-timeout", 1)
	s.expectCount("+slave-reconf-sent-be", 1)
}

func TestAStrayReplicaIsBroughtBack(t *testing.T) {
	s := begin(t, 2)
	s.servers[2].primary = s.servers[1]
	s.must(s.settle(30 * time.Second))
	if s.count("+fix-slave-config") == 0 {
		t.Error("there was no +fix-slave-config")
	}
}

func TestAPrimaryThatHasTurnedReplicaIsReplaced(t *testing.T) {
	s := begin(t, 1)
	s.servers[0].primary, s.servers[1].primary = s.servers[1], nil
	s.must(s.settle(time.Minute))
	s.expectPrimary(s.servers[1])
}

func TestSentinelsInTiltDoNotAct(t *testing.T) {
	for name, disturb := range map[string]func(story, *sentinel){
		"a pause":          func(s story, each *sentinel) { each.Pause(); s.world.After(3*time.Second, each.Resume) },
		"a clock put on":   func(_ story, each *sentinel) { each.wallError = time.Minute },
		"a clock set back": func(_ story, each *sentinel) { each.wallError = -time.Second },
	} {
		t.Run(name, func(t *testing.T) {
			s := begin(t, 1)
			for _, each := range s.sentinels {
				disturb(s, each)
			}
			s.servers[0].kill(false)
			s.advance(29 * time.Second)
			s.expectCount("+tilt", 3)
			s.expectCount("+sdown", 0)
			s.must(s.settle(10 * time.Second))
			s.expectCount("-tilt", 3)
		})
	}
}

func TestPrimariesThatFailTogetherAreAllReplacedSoon(t *testing.T) {
	for seed := range uint64(10) {
		s := prepare(t, seed, shape{sentinels: 3, quorum: 2, primaries: 8, replicas: 1})
		s.must(s.start())
		s.sentinels[0].kill(false)
		for _, each := range s.servers {
			if each.primary == nil {
				each.kill(false)
			}
		}
		s.must(s.settle(2*failoverTimeout - time.Second)) // sooner than a lost election is otherwise retried
	}
}

func TestARebootedPrimaryMayLoadForItsPeriod(t *testing.T) {
	for period, failovers := range map[time.Duration]int{0: 0, 20 * time.Second: 0, 2 * time.Second: 1} {
		s := begin(t, 1)
		s.setOptions(func(o *conf.Options) { o.RebootDownAfter = period })
		s.servers[0].kill(false)
		s.servers[0].loading = true
		s.servers[0].start()
		s.advance(10 * time.Second)
		s.servers[0].loading = false
		s.advance(20 * time.Second)
		s.expectCount("+promoted-slave", failovers)
	}
}

func TestANameIsResolvedAgainOnReconnect(t *testing.T) {
	s := prepare(t, 1, shape{sentinels: 3, quorum: 2, primaries: 1})
	primary := s.servers[0]
	s.dns["db.example"] = primary.addr.Host
	for _, each := range s.sentinels {
		each.disk.ResolveHostnames, each.disk.Primaries[0].Addr.Host = true, "db.example"
	}
	s.must(s.start())
	s.expectPrimary(primary)

	primary.kill(false)
	s.advance(3 * time.Second)
	primary.addr.Host, s.dns["db.example"] = "10.0.9.9", "10.0.9.9"
	primary.start()
	s.advance(10 * time.Second)
	s.expectPrimary(primary)
	s.expectCount("-sdown", 3)
}

// A sentinel that takes over a dead one's address must not vote for both.
func TestOneSentinelIsNotCountedUnderTwoIDs(t *testing.T) {
	s := prepare(t, 1, shape{sentinels: 3, quorum: 1, primaries: 1, replicas: 1})
	s.must(s.start())
	for _, each := range s.sentinels {
		each.kill(false)
	}
	s.sentinels[0].addr, s.sentinels[1].addr = s.sentinels[1].addr, s.sentinels[0].addr
	s.sentinels[0].start()
	s.advance(3 * time.Second)
	s.servers[0].kill(false)
	s.advance(time.Minute)
	s.expectCount("+elected-leader", 0)

	s.sentinels[1].start()
	s.must(s.settle(time.Minute))
}

func TestSentinelsThatTakeOthersAddressesDoNotShrinkTheMajority(t *testing.T) {
	s := prepare(t, 1, shape{sentinels: 5, quorum: 2, primaries: 1, replicas: 1})
	s.must(s.start())
	for _, each := range s.sentinels[1:] {
		each.kill(false)
	}
	for i := 1; i <= 2; i++ {
		s.sentinels[i].addr, s.sentinels[i+2].addr = s.sentinels[i+2].addr, s.sentinels[i].addr
		s.sentinels[i].start()
	}
	s.advance(5 * time.Second)
	s.sentinels[2].kill(false)
	s.servers[0].kill(false)
	s.advance(time.Minute)
	s.expectCount("+elected-leader", 0)

	s.sentinels[2].start()
	s.advance(time.Minute)
	s.expectPrimary(s.servers[1])
}

func TestResetForgetsWhatHasGone(t *testing.T) {
	s := begin(t, 2)
	s.servers[2].kill(false)
	s.sentinels[2].kill(false)
	machine := s.sentinels[0].machine
	if count := machine.Reset("p*"); count != 1 {
		t.Errorf("%d primaries were reset", count)
	}
	s.advance(5 * time.Second)
	if summary := machine.Summaries()[0]; !strings.HasSuffix(summary, "slaves=1,sentinels=2") {
		t.Error(summary)
	}
}
