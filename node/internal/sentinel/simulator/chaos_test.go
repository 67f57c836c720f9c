package simulator

import (
	"errors"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seeds     = flag.Uint64("seeds", 30, "how many seeds to run; 1 prints every event of a failure")
)

func asBuilt(*Group) {}

func TestChaos(t *testing.T) {
	var next, promotions atomic.Uint64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < *seeds; i = next.Add(1) - 1 {
				g, err := chaos(*firstSeed+i, asBuilt)
				promotions.Add(uint64(g.referee.promotions))
				if err != nil {
					t.Errorf("-seed %d -seeds 1: %v", *firstSeed+i, err)
				}
				if err != nil && *seeds == 1 {
					t.Log(g.history())
				}
			}
		})
	}
	workers.Wait()
	t.Logf("%d runs, %d promotions", *seeds, promotions.Load())
}

func (g *Group) history() (text string) {
	for _, e := range g.events {
		text += fmt.Sprintln(e)
	}
	return text
}

func TestASeedReplaysItsRun(t *testing.T) {
	first, _ := chaos(1, asBuilt)
	second, _ := chaos(1, asBuilt)
	same := func(a, b event) bool { return a.String() == b.String() }
	if len(first.events) == 0 || !slices.EqualFunc(first.events, second.events, same) {
		t.Errorf("two runs differ:\n%s\n%s", first.history(), second.history())
	}
}

func TestTheChecksCatchPlantedFaults(t *testing.T) {
	for _, c := range []struct {
		name    string
		fault   plantedFault
		lenient bool
		want    error
	}{
		{"votes are not saved", diskForgetsVotes, false, errTwoVotes},
		{"peers are not saved", diskForgetsPeers, false, errMinority},
		{"every candidate gets the vote", votersPleaseAll, true, errTwoLeaders},
		{"servers cannot be repointed", deafServers, false, errUnsettled},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(500) {
				_, err := chaos(seed, func(g *Group) { g.planted, g.referee.lenient = c.fault, c.lenient })
				if errors.Is(err, c.want) {
					t.Logf("seed %d: %v", seed, err)
					return
				}
			}
			t.Errorf("no run was found guilty of %q", c.want)
		})
	}
}
