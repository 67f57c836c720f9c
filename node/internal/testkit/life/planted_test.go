package life

import (
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Each fault is one that a sound node does not have, so it is planted from outside.
func TestPlantedFaultsAreCaught(t *testing.T) {
	for name, c := range map[string]struct {
		plant     func(*world, *shard)
		complaint string
	}{
		"a key vanishes": {func(w *world, s *shard) {
			keys := w.slots[0].keys
			lasting := keys[slices.IndexFunc(keys, func(k *key) bool { return k.promise != nil })]
			w.mustCall(s.leader.machine, "DEL", lasting.String())
		}, "such as SET"},
		"a deleted key returns": {func(w *world, s *shard) {
			for _, k := range w.slots[0].keys {
				if k.promise != nil && k.promise.deletes {
					w.mustCall(s.leader.machine, "SET", k.String(), k.String())
				}
			}
		}, "such as DEL"},
		"a clean stop leaves old files": {func(w *world, s *shard) { w.restartFromOldFiles(s, stopped) }, "no row of the table"},
		"a disk loses what it synced":   {func(w *world, s *shard) { w.restartFromOldFiles(s, powerCut) }, "no row of the table"},
		"a replica that is far behind is elected": {func(w *world, s *shard) {
			replica := w.members(s)[1]
			w.cutOff(replica)
			w.sleep(10 * w.nodeTimeout)
			w.strike(powerCut, s.leader.machine) // after a kill, its kernel would still deliver the writes
			w.heal()
			w.sleep(2 * w.nodeTimeout)
			w.mustCall(replica, "CLUSTER", "FAILOVER", "TAKEOVER") // which the checker is not told of
		}, "no row of the table"},
		"a replica drops its keys": {func(w *world, s *shard) {
			worker := w.members(s)[1].process().node.Engine.NewWorker()
			defer worker.Close()
			worker.Do(spec.Exclusive, func(c *engine.Call) { c.ReplaceDB(0, nil) })
		}, "has other keys"},
		"a slot is left without an owner": {func(w *world, s *shard) {
			for _, m := range w.machines {
				w.call(m, "CLUSTER", "DELSLOTSRANGE", "0", "5460")
			}
		}, "is not served"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := complaintAbout(t, c.plant); !strings.Contains(got, c.complaint) {
				t.Errorf("the complaint is %.300q, want one with %q", got, c.complaint)
			}
		})
	}
}

func complaintAbout(t *testing.T, plant func(*world, *shard)) (complaint string) {
	inBubble(t, 1, func(t *testing.T) {
		w := newWorld(t, 1, t.TempDir(), calmPlan(aofAlways), new(tally))
		defer w.close()
		w.fail = func(report string) {
			complaint = report
			runtime.Goexit()
		}
		over := make(chan struct{})
		go func() {
			defer close(over)
			w.found()
			plant(w, w.shards[0])
			w.settle()
		}()
		<-over
	})
	return complaint
}

// restartFromOldFiles ends a shard, and takes the last second out of its nodes' data files.
func (w *world) restartFromOldFiles(s *shard, how ending) {
	old := map[*machine]*memfs.FS{}
	for _, m := range w.members(s) {
		old[m] = m.process().disk.Kill()
	}
	w.sleep(time.Second)
	w.strike(how, w.machines...)
	for m, files := range old {
		m.process().left.files = files
	}
}
