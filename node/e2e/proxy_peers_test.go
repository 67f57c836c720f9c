//go:build peers

package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

func TestProxyInFrontOfRedisCluster(t *testing.T) {
	t.Parallel()
	nodes := make(cluster, 4)
	for i := range nodes {
		nodes[i] = testproc.Redis(t, "--cluster-enabled", "yes", "--repl-diskless-sync-delay", "0", "--cluster-node-timeout", "5000")
	}
	nodes.create(t, 1)
	proxy := testproc.Slotd(t, "--proxy", nodes[0].Addr())
	ctx, client := t.Context(), plainClient(t, proxy, 3)

	keys := spreadKeys("plain")
	writeKeys(t, client, keys)
	expectKeys(t, client, keys)
	scanned := client.Scan(ctx, 0, "*", 7).Iterator().Vals(ctx)
	for what, got := range map[string]int{
		"SCAN": len(slices.Compact(slices.Sorted(scanned))), "KEYS": len(result(t, client.Keys(ctx, "*"))),
		"DBSIZE": int(result(t, client.DBSize(ctx))), "EXISTS": int(result(t, client.Exists(ctx, keys...))),
	} {
		if got != len(keys) {
			t.Errorf("%s has found %d of %d keys", what, got, len(keys))
		}
	}
	result(t, client.FlushAll(ctx))

	tags := tagsIn(16, 4)
	listener := client.SSubscribe(ctx, tags[0])
	defer listener.Close()
	if _, err := listener.Receive(ctx); err != nil {
		t.Fatal(err)
	}
	countThrough(t, proxy, tags,
		func() {
			mustRun(t, clustertool(t, "reshard", nodes[0].Addr(), "--from", nodes[0].Addr(), "--to", nodes[1].Addr(), "--slots", "16", "--mode", "keys", "--yes"))
			testproc.Eventually(t, func() error {
				if heard := result(t, client.SPublish(ctx, tags[0], "moved")); heard != 1 {
					return fmt.Errorf("%d subscribers", heard)
				}
				return nil
			})
			if got, err := listener.Receive(ctx); err != nil || got.(*redis.Message).Payload != "moved" {
				t.Errorf("got %v, %v", got, err)
			}
		},
		func() { mustRun(t, clustertool(t, "failover", nodes[3].Addr())) },
	)
	result(t, connect(t, nodes[3]).Get(ctx, tags[0]+"count"))
}
