package e2e

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

// plainClient goes through a proxy, knows nothing of clusters and never tries again.
func plainClient(t *testing.T, proxy *testproc.Server, protocol int) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: proxy.Addr(), Protocol: protocol, MaxRetries: -1, ReadTimeout: time.Minute, PoolSize: 64})
	t.Cleanup(func() { client.Close() })
	return client
}

// countOnce pipelines commands that depend on each other's order, and checks every reply.
func countOnce(ctx context.Context, client *redis.Client, tag string, round int) error {
	const steps = 8
	pipe := client.Pipeline()
	var counts []*redis.IntCmd
	for range steps {
		counts = append(counts, pipe.Incr(ctx, tag+"count"))
	}
	pipe.MSet(ctx, tag+"from", -round, tag+"to", round)
	after := pipe.Incr(ctx, tag+"to")
	pipe.RPush(ctx, tag+"queue", round)
	if _, err := pipe.Exec(ctx); err != nil {
		return err
	}
	for i, count := range counts {
		if want := int64(round*steps + i + 1); count.Val() != want {
			return fmt.Errorf("counted %d, want %d", count.Val(), want)
		}
	}
	for {
		err := client.Watch(ctx, func(tx *redis.Tx) error {
			_, err := tx.TxPipelined(ctx, func(p redis.Pipeliner) error { return p.Incr(ctx, tag+"watched").Err() })
			return err
		}, tag+"watched")
		if errors.Is(err, redis.TxFailedErr) {
			continue
		}
		if got := client.Get(ctx, tag+"watched").Val(); err == nil && (after.Val() != int64(round+1) || got != strconv.Itoa(round+1)) {
			err = fmt.Errorf("INCR after MSET gave %d, and the watched key is %s", after.Val(), got)
		}
		return err
	}
}

// countThrough runs counters and a blocking queue under each tag while each change is made.
func countThrough(t *testing.T, proxy *testproc.Server, tags []string, changes ...func()) {
	ctx := t.Context()
	var stop atomic.Bool
	var clerks sync.WaitGroup
	defer clerks.Wait()
	defer stop.Store(true)
	rounds := make([]atomic.Int64, len(tags))
	for i, tag := range tags {
		client := plainClient(t, proxy, 2+i%2)
		result(t, client.MSet(ctx, tag+"from", 0, tag+"to", 0))
		clerks.Go(func() {
			defer client.RPush(ctx, tag+"queue", "end")
			for ; !stop.Load(); time.Sleep(2 * time.Millisecond) {
				if err := countOnce(ctx, client, tag, int(rounds[i].Load())); err != nil {
					t.Errorf("%s: %v", tag, err)
					return
				}
				rounds[i].Add(1)
			}
		})
		clerks.Go(func() {
			for next := int64(0); ; next++ {
				popped, err := client.BLPop(ctx, time.Minute, tag+"queue").Result()
				if err == nil && popped[1] == "end" && next == rounds[i].Load() {
					return
				}
				if err != nil || popped[1] != strconv.FormatInt(next, 10) {
					t.Errorf("%s: popped %q, %v; want %d", tag, popped, err, next)
					return
				}
			}
		})
	}
	awaitProgress := func() {
		for i := range rounds {
			want := rounds[i].Load() + 3
			testproc.Eventually(t, func() error {
				if rounds[i].Load() < want && !t.Failed() {
					return fmt.Errorf("%s is stuck", tags[i])
				}
				return nil
			})
		}
	}
	for _, change := range changes {
		awaitProgress()
		change()
	}
	awaitProgress()
}

func TestPlainClientCountsExactlyThroughProxy(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 2, 1)
	proxy := testproc.Slotd(t, "--proxy", nodes[0].Addr()+","+nodes[1].Addr())
	reshard := func(from, to *testproc.Server, mode string) func() {
		return func() {
			mustRun(t, clustertool(t, "reshard", from.Addr(), "--from", from.Addr(), "--to", to.Addr(), "--slots", "16", "--mode", mode, "--yes"))
		}
	}
	// A reshard takes the lowest slots, so both move these tags.
	tags := tagsIn(16, 4)
	ownedBy := func(node *testproc.Server) func() {
		return func() {
			for _, tag := range tags {
				testproc.Eventually(t, func() error { return connect(t, node).Get(t.Context(), tag+"count").Err() })
			}
		}
	}
	countThrough(t, proxy, tags,
		reshard(nodes[0], nodes[1], "atomic"), ownedBy(nodes[1]),
		reshard(nodes[1], nodes[0], "keys"), ownedBy(nodes[0]),
		func() { mustRun(t, clustertool(t, "failover", nodes[2].Addr())) }, ownedBy(nodes[2]),
	)
	if code := proxy.Stop(); code != 0 {
		t.Errorf("the proxy has exited with %d", code)
	}
}

// Writes that were under way may fail, but each that is acknowledged has run once, and none twice.
func TestProxyHoldsRequestsWhileAQuorumShardReplacesItsPrimary(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 2, "--cluster-durability", "quorum", "--cluster-node-timeout", "3000")
	ctx, key := t.Context(), tagsIn(16, 1)[0]
	client := plainClient(t, testproc.Slotd(t, "--proxy", nodes[0].Addr(), "--proxy-hold-timeout", "50000"), 2)
	var last, uncertain int64
	for round := range 400 {
		if round == 100 {
			nodes[0].Signal(syscall.SIGKILL)
		}
		count, err := client.Incr(ctx, key).Result()
		switch {
		case err != nil && (strings.Contains(err.Error(), "may have run") || redis.HasErrorPrefix(err, "UNCERTAIN")):
			uncertain++
		case err != nil || count <= last || count > last+1+uncertain:
			t.Fatalf("round %d: got %d, %v after %d and %d uncertain writes", round, count, err, last, uncertain)
		default:
			last, uncertain = count, 0
		}
	}
	if uncertain > 0 {
		t.Errorf("the last %d writes have failed", uncertain)
	}
}

func TestUpStartsAStandInForOneServer(t *testing.T) {
	t.Parallel()
	dir, first := t.TempDir(), testproc.FreePorts(t, 4)
	addr := fmt.Sprint("127.0.0.1:", first+3)
	up := []string{"up", "--dir", dir, "--server", testproc.Built(t, "slotd")}
	t.Cleanup(func() { mustRun(t, clustertool(t, "down", "--dir", dir)) })
	mustRun(t, clustertool(t, append(up, "--port", fmt.Sprint(first), "--primaries", "1", "--replicas", "2", "--proxy", "--proxy-port", fmt.Sprint(first+3))...), "the proxy at "+addr)
	client := redis.NewClient(&redis.Options{Addr: addr, DB: 15})
	defer client.Close()
	result(t, client.Set(t.Context(), "a", "kept", 0))
	result(t, client.Rename(t.Context(), "a", "b"))
	const setting = "proxy-uncertain-write"
	if got := result(t, client.ConfigGet(t.Context(), setting))[setting]; got != "disconnect" {
		t.Errorf("%s is %q", setting, got)
	}

	mustRun(t, clustertool(t, "down", "--dir", dir), "Stopped 3 nodes")
	if client.Ping(t.Context()).Err() == nil {
		t.Error("the proxy has outlived down")
	}
	mustRun(t, clustertool(t, up...), "the proxy at "+addr)
	again := redis.NewClient(&redis.Options{Addr: addr, DB: 15})
	defer again.Close()
	if got := result(t, again.Get(t.Context(), "b")); got != "kept" {
		t.Errorf("got %q", got)
	}
}
