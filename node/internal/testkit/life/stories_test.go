package life

import (
	"maps"
	"strings"
	"testing"
	"time"
)

// These stories keep to the point of a fault that some seed has found, which a change to the test would make it miss.

// tellStory runs a story on three calm shards of two, once for each of a few seeds.
func tellStory(t *testing.T, keeping keeping, story func(w *world, primary, replica *machine)) {
	for seed := range uint64(3) {
		inBubble(t, seed, func(t *testing.T) {
			w := newWorld(t, seed, t.TempDir(), calmPlan(keeping), new(tally))
			defer w.close()
			w.found()
			story(w, w.machines[0], w.machines[1])
			w.settle()
		})
	}
}

func (w *world) expectNoLoss() {
	for what, count := range w.tally.counts {
		if strings.HasPrefix(what, "writes lost") {
			w.failf("%d %s", count, what)
		}
	}
}

func TestAReplicaThatStopsUnderWritesTakesThemAlongOrIsBehind(t *testing.T) {
	tellStory(t, saveRules, func(w *world, _, replica *machine) {
		w.hurry()
		w.end(replica, stopped)
		w.sleep(2 * w.weather.MaxDelay)
		w.quiet = true
		w.awaitStops()
		w.strike(stopped, w.machines...)
		for _, m := range w.machines[1:] {
			w.start(m)
		}
		w.sleep(4 * w.nodeTimeout)
		w.settle()
		w.expectNoLoss()
	})
}

func TestAPrimaryThatIsBackAtOnceHearsOfItsReplicasLastWrite(t *testing.T) {
	tellStory(t, aofNo, func(w *world, primary, _ *machine) {
		w.quiet = true
		w.snapshotOn(primary)
		w.sleep(w.slowness + time.Second)
		files := primary.process().disk.Kill()
		w.quiet = false
		w.hurry()
		w.quiet = true
		w.sleep(3 * w.weather.MaxDelay)
		w.end(primary, powerCut)
		w.sleep(0)
		primary.process().left.files, w.slowness = files, time.Millisecond
		w.start(primary)
	})
}

// The link looks up for repl-timeout, and is down after that.
func TestAReplicaThatWasCutOffForLongDoesNotStandIfItMissedOneLateWrite(t *testing.T) {
	for _, away := range []time.Duration{12 * time.Second, 70 * time.Second} {
		tellStory(t, aofAlways, func(w *world, primary, replica *machine) {
			w.quiet = true
			w.sleep(2 * time.Second)
			w.cutOff(replica)
			w.sleep(away)
			w.quiet = false
			w.hurry()
			w.quiet = true
			w.sleep(w.nodeTimeout / 2)
			w.strike(killed, primary)
			w.heal()
			w.sleep(4 * w.nodeTimeout)
			if replica.saysPrimary() {
				w.failf("the replica was promoted after %v away", away)
			}
			w.settle()
			w.expectNoLoss()
		})
	}
}

func TestASlowDiskIsGivenTimeForTheFinalSave(t *testing.T) {
	tellStory(t, saveRules, func(w *world, _, replica *machine) {
		w.slowness = 8 * time.Second
		w.end(replica, stopped)
		w.sleep(2 * time.Second)
		defer replica.process().node.Persistence.Disk().GiveUp()() // as a change of role does
		w.awaitStops()
		if p := replica.process(); !maps.Equal(w.load(p.left), p.memory) {
			w.failf("%s has stopped without saving", replica)
		}
	})
}

func TestAFileFromBeforeTheBacklogWasDroppedIsOlderThanALaterCopy(t *testing.T) {
	tellStory(t, saveRules, func(w *world, primary, replica *machine) {
		w.call(primary, "CONFIG", "SET", "save", "", "repl-backlog-ttl", "1")
		w.call(replica, "CLUSTER", "REPLICATE", w.machines[2].id)
		w.quiet = true
		w.sleep(w.nodeTimeout / 8)
		w.call(primary, "SAVE")
		w.sleep(2 * time.Second)
		w.quiet = false
		w.hurry()
		w.quiet = true
		w.sleep(w.nodeTimeout / 8)
		w.call(replica, "CLUSTER", "REPLICATE", primary.id)
		w.sleep(w.slowness + time.Second)
		w.strike(killed, primary, replica)
		w.settle()
		w.expectNoLoss()
	})
}
