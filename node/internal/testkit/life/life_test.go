package life

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"testing/cryptotest"
	"testing/synctest"
	"time"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seeds     = flag.Uint64("seeds", 15, "how many seeds to run")
	stories   = flag.Bool("story", false, "tell the story of a seed that passes too")
	logLines  = flag.Int("lines", 60, "how many of the nodes' last log lines a failure shows")
)

func TestLife(t *testing.T) {
	liveAll(t, func(seed uint64) plan { return randomPlan(seed, 3) })
}

func TestSmallClustersLife(t *testing.T) { liveAll(t, smallPlan) }

func liveAll(t *testing.T, planOf func(seed uint64) plan) {
	// On one thread, goroutines run in much the same order each time.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	dir := t.TempDir()
	var total tally
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			inBubble(t, seed, func(t *testing.T) {
				w := newWorld(t, seed, dir, planOf(seed), &total)
				defer w.close()
				if w.live(); *stories {
					t.Log("\n" + strings.Join(w.story, "\n"))
				}
			})
		})
	}
	t.Log(total.String())
	if escaped, _ := os.ReadDir(dir); len(escaped) > 0 {
		t.Errorf("a node wrote %s to the real disk", escaped[0].Name())
	}
}

// inBubble runs a life on virtual time, with seeded IDs.
func inBubble(t *testing.T, seed uint64, life func(*testing.T)) {
	cryptotest.SetGlobalRandom(t, seed)
	// Virtual time stands still while a goroutine spins or waits for a mutex.
	stuck := time.AfterFunc(2*time.Minute, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("seed %d is stuck", seed))
	})
	defer stuck.Stop()
	synctest.Test(t, life)
}

// live runs a few chapters of faults, each of which the cluster must recover from.
func (w *world) live() {
	w.found()
	for range 2 + w.rng.IntN(2) {
		w.focus = pick(w, w.shards)
		events := w.chapterEvents()
		for range 2 + w.rng.IntN(7) {
			w.happen(events)
			w.pause()
		}
		w.settle()
	}
}
