package e2e

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
)

// The writes of a stall are far more than the kernel holds for a frozen replica.
const (
	stallWriters, stallWrites = 8, 32
	stallValueBytes           = 256 << 10
)

// stallThenKill freezes a shard's replicas, writes to its primary until enough
// says so, kills that, and thaws them. It returns how many of the writes that
// were acknowledged, before the stall or in it, the new primary lacks.
func stallThenKill(t *testing.T, mode string, enough func(acknowledged int64, stalled time.Duration) bool) (lost int) {
	t.Helper()
	nodes := startCluster(t, 3, 2, append([]string{"--cluster-durability", mode}, longNodeTimeout...)...)
	primary := nodes[0]
	replicas := slices.DeleteFunc(slices.Clone(nodes), func(node *testproc.Server) bool {
		return !strings.Contains(dial(t, node).do("INFO replication").Text, fmt.Sprintf("master_port:%d\r\n", primary.Port))
	})
	ledger := startLedger(t, nodes, primary)
	for _, replica := range replicas {
		replica.Signal(syscall.SIGSTOP)
	}

	var writers sync.WaitGroup
	var count atomic.Int64
	acknowledged := make([][]string, stallWriters)
	value := strings.Repeat("x", stallValueBytes)
	for i := range stallWriters {
		w := dial(t, primary)
		writers.Go(func() {
			for n := range stallWrites {
				key := fmt.Sprintf("{%s}%d.%d", ledger.key, i, n)
				_, _ = w.Write(resp.AppendCommand(nil, "SET", key, value)) // a failure shows in the read
				if reply, _ := w.replies.Read(); reply.Text == "OK" {
					acknowledged[i] = append(acknowledged[i], key)
					count.Add(1)
				}
			}
		})
	}
	began := time.Now()
	testproc.Eventually(t, func() error {
		if !enough(count.Load(), time.Since(began)) {
			return fmt.Errorf("%d writes are acknowledged", count.Load())
		}
		return nil
	})
	primary.Kill()
	writers.Wait()
	for _, replica := range replicas {
		replica.Signal(syscall.SIGCONT)
	}

	lost = len(ledger.lost())
	for _, key := range slices.Concat(acknowledged...) {
		lost += 1 - int(result(t, ledger.client.Exists(t.Context(), key)))
	}
	return lost
}

func TestStallThenKillLosesNothingWithAQuorum(t *testing.T) {
	t.Parallel()
	lost := stallThenKill(t, "quorum", func(_ int64, stalled time.Duration) bool { return stalled > time.Second })
	if lost > 0 {
		t.Errorf("%d acknowledged writes are lost", lost)
	}
}

func TestStallThenKillLosesWritesWithoutAQuorum(t *testing.T) {
	t.Parallel()
	if stallThenKill(t, "async", func(acknowledged int64, _ time.Duration) bool { return acknowledged == stallWriters*stallWrites }) == 0 {
		t.Error("nothing is lost, so the same faults prove nothing of a quorum")
	}
}

func TestClustertoolOnAShardThatLosesMembers(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 1, 2, append([]string{"--cluster-durability", "quorum"}, longNodeTimeout...)...)
	primary, wiped := nodes[0], nodes[1]
	awaitFailure := func(phrase string, args ...string) {
		t.Helper()
		testproc.Eventually(t, func() error {
			if output, err := clustertool(t, args...).CombinedOutput(); err == nil || !strings.Contains(string(output), phrase) {
				return fmt.Errorf("want a failure with %q, got:\n%s", phrase, output)
			}
			return nil
		})
	}

	wiped.Kill()
	wiped.Dir = t.TempDir()
	wiped.Start()
	mustRun(t, clustertool(t, "add-node", wiped.Addr(), primary.Addr(), "--replica-of", primary.Addr(), "--yes"))
	awaitFailure("fits 2 nodes", "del-node", primary.Addr(), wiped.Addr(), "--yes")

	wiped.Kill()
	nodes[2].Kill()
	awaitFailure("has no working majority", "check", primary.Addr())
}
