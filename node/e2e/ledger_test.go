package e2e

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/slots"
)

// ledger adds ever new numbers to a set in one shard, through go-redis, and
// remembers which of them were acknowledged.
type ledger struct {
	t      *testing.T
	client *redis.ClusterClient
	key    string
	stop   func()

	mu           sync.Mutex
	acknowledged []string
	replicated   int // so many of the acknowledged are known to be on the replica
}

// startLedger returns once some writes have reached the primary and its replica.
func startLedger(t *testing.T, nodes cluster, primary *testproc.Server) *ledger {
	t.Helper()
	l := startLedgerAt(t, nodes, keyOn(t, primary))
	l.awaitProgress()
	l.replicated = l.count()
	w := dial(t, primary)
	w.expect("SET {"+l.key+"}mark 1", `^OK$`)
	if reply := w.do("WAIT 1 60000"); reply.Int < 1 {
		t.Fatalf("no replica holds the writes: WAIT gives %s", reply)
	}
	return l
}

func startLedgerAt(t *testing.T, nodes cluster, key string) *ledger {
	l := &ledger{t: t, client: nodes.client(t), key: key}
	ctx, cancel := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	writer.Go(func() { l.write(ctx) })
	l.stop = func() {
		cancel()
		writer.Wait()
	}
	t.Cleanup(l.stop)
	return l
}

// keyOn returns a key that belongs to a primary.
func keyOn(t *testing.T, primary *testproc.Server) string {
	t.Helper()
	for _, r := range result(t, connect(t, primary).ClusterSlots(t.Context())) {
		for _, key := range spreadKeys("ledger") {
			if slot := int(slots.ForKey([]byte(key))); r.Nodes[0].Addr == primary.Addr() && r.Start <= slot && slot <= r.End {
				return key
			}
		}
	}
	t.Fatalf("%s owns none of the keys", primary.Addr())
	return ""
}

func (l *ledger) write(ctx context.Context) {
	pace := time.NewTicker(2 * time.Millisecond)
	defer pace.Stop()
	for n := 0; ctx.Err() == nil; n++ {
		<-pace.C
		if member := strconv.Itoa(n); l.client.SAdd(ctx, l.key, member).Err() == nil {
			l.mu.Lock()
			l.acknowledged = append(l.acknowledged, member)
			l.mu.Unlock()
		}
	}
}

func (l *ledger) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.acknowledged)
}

// awaitProgress returns once the shard has acknowledged some more writes.
func (l *ledger) awaitProgress() {
	l.t.Helper()
	goal := l.count() + 20
	testproc.Eventually(l.t, func() error {
		if l.count() < goal {
			return fmt.Errorf("writes to %s are not acknowledged", l.key)
		}
		return nil
	})
}

// lost ends the writing and returns the positions of the acknowledged writes
// that the shard does not hold.
func (l *ledger) lost() []int {
	l.t.Helper()
	l.awaitProgress()
	l.stop()
	var held map[string]struct{}
	testproc.Eventually(l.t, func() (err error) {
		held, err = l.client.SMembersMap(l.t.Context(), l.key).Result()
		return err
	})
	var lost []int
	for i, member := range l.acknowledged {
		if _, ok := held[member]; !ok {
			lost = append(lost, i)
		}
	}
	return lost
}

func (l *ledger) expectNoLoss() {
	l.t.Helper()
	if lost := l.lost(); len(lost) > 0 {
		l.t.Errorf("of %d acknowledged writes, these are lost: %v", l.count(), lost)
	}
}

// expectOnlyTheTailLost allows what asynchronous replication may lose: one run
// of writes, the last of those acknowledged before the primary went.
func (l *ledger) expectOnlyTheTailLost(acknowledgedByThen int) {
	l.t.Helper()
	lost := l.lost()
	if len(lost) == 0 {
		return
	}
	// One reply may have been on its way when the writes were counted.
	first, last := slices.Min(lost), slices.Max(lost)
	if first < l.replicated || last > acknowledgedByThen || last-first+1 != len(lost) {
		l.t.Errorf("lost writes %v, of which %d were replicated and %d made before the event", lost, l.replicated, acknowledgedByThen)
	}
}
