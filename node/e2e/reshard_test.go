package e2e

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/slots"
)

// tagsIn returns hash tags of the lowest slots, which are the first to move.
func tagsIn(slotCount, count int) (tags []string) {
	for n := 0; len(tags) < count; n++ {
		if tag := "{" + strconv.Itoa(n) + "}"; int(slots.ForKey([]byte(tag))) < slotCount {
			tags = append(tags, tag)
		}
	}
	return tags
}

// startBank runs counters, transactions and a blocking queue under each tag. The
// function that it returns stops them and checks that every total is exact.
func startBank(t *testing.T, nodes cluster, tags []string) (audit func()) {
	client := redis.NewClusterClient(&redis.ClusterOptions{
		Addrs: nodes.addrs(), ReadTimeout: time.Minute, MaxRedirects: 200, MaxRetryBackoff: 50 * time.Millisecond, PoolSize: 4 * len(tags),
		ClusterStateReloadInterval: time.Second,
	})
	t.Cleanup(func() { client.Close() })
	ctx := t.Context()
	open, stop := context.WithCancel(ctx)
	var clerks sync.WaitGroup
	t.Cleanup(clerks.Wait)
	rounds := make([]int, len(tags))
	for i, tag := range tags {
		result(t, client.MSet(ctx, tag+"from", 0, tag+"to", 0))
		var pushedAll atomic.Bool
		clerks.Go(func() {
			defer pushedAll.Store(true)
			for ; open.Err() == nil; time.Sleep(2 * time.Millisecond) {
				_, err := client.TxPipelined(ctx, func(tx redis.Pipeliner) error {
					tx.Decr(ctx, tag+"from")
					tx.Incr(ctx, tag+"to")
					return nil
				})
				if err = errors.Join(err, client.Incr(ctx, tag+"count").Err(), client.RPush(ctx, tag+"queue", rounds[i]).Err()); err != nil {
					t.Errorf("%s: %v", tag, err)
					break
				}
				rounds[i]++
			}
			client.RPush(ctx, tag+"queue", "end")
		})
		clerks.Go(func() {
			for next := 0; ; {
				mayWait := !pushedAll.Load()
				switch popped, err := client.BLPop(ctx, time.Second, tag+"queue").Result(); {
				case errors.Is(err, redis.Nil) && mayWait:
				case err == nil && popped[1] == strconv.Itoa(next):
					next++
				case err == nil && popped[1] == "end" && client.Get(ctx, tag+"count").Val() == strconv.Itoa(next):
					return
				default:
					t.Errorf("%s: popped %q, %v; want %d", tag, popped, err, next)
					return
				}
			}
		})
	}
	return func() {
		stop()
		clerks.Wait()
		for i, tag := range tags {
			for key, want := range map[string]int{"count": rounds[i], "to": rounds[i], "from": -rounds[i]} {
				if got := result(t, client.Get(ctx, tag+key)); got != strconv.Itoa(want) || want == 0 {
					t.Errorf("%s%s is %s, want %d", tag, key, got, want)
				}
			}
		}
	}
}

func TestGrowAndShrinkUnderLoad(t *testing.T) {
	t.Parallel()
	// Each slot that moves by keys costs several fsyncs, so there the new shards stay small.
	for mode, weight := range map[string]string{"atomic": "1", "keys": "0.004"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			nodes := startNodes(t, 5)
			old, added, seed := nodes[:3], nodes[3:], nodes[0].Addr()
			old.create(t, 0)
			keys := spreadKeys("still")
			writeKeys(t, old.client(t), keys)
			tags := tagsIn(12, 4)
			audit := startBank(t, old, tags)

			rebalance := []string{"rebalance", seed, "--yes", "--mode", mode}
			for _, node := range added {
				mustRun(t, clustertool(t, "add-node", node.Addr(), seed, "--yes"))
				rebalance = append(rebalance, "--weight", node.Addr()+"="+weight)
			}
			mustRun(t, clustertool(t, rebalance...), "Done")
			mustRun(t, clustertool(t, rebalance...), "Nothing to do")
			mustRun(t, clustertool(t, "check", seed), "OK: 5 primaries")
			if err := connect(t, old[0]).Get(t.Context(), tags[0]+"count").Err(); !redis.HasErrorPrefix(err, "MOVED") {
				t.Errorf("the busy keys have not moved: %v", err)
			}
			for _, node := range added {
				mustRun(t, clustertool(t, "del-node", seed, node.Addr(), "--yes", "--mode", mode, "--shutdown"))
				node.Wait()
			}
			mustRun(t, clustertool(t, "check", seed), "OK: 3 primaries and 0 replicas")
			audit()
			expectKeys(t, old.client(t), keys)
			old.expectSpread(t, "still", len(keys))
		})
	}
}
