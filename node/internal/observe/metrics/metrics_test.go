package metrics_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestRequestsAndDataAreCounted(t *testing.T) {
	t.Parallel()
	n := nodetest.Start(t, withHTTP(t, "--maxmemory", "1gb")...)
	empty := scrape(t, n)["slotd_memory_used_bytes"]
	first, second := n.Dial(), n.Dial() // on different loops
	first.Expect("SET a x EX 1000", "OK")
	second.Expect("SET b "+strings.Repeat("x", 1<<20), "OK")
	first.Do("GET", "a")
	second.Do("GET", "absent")
	first.Do("GET")
	first.Do("LLEN", "a")
	first.Expect("SAVE", "OK")
	await(t, n, sample{
		`slotd_commands_total{command="set"}`:                            2,
		`slotd_commands_rejected_total{command="get"}`:                   1,
		`slotd_commands_failed_total{command="llen"}`:                    1,
		`slotd_command_duration_seconds_bucket{command="get",le="+Inf"}`: 2,
		`slotd_errors_total{code="WRONGTYPE"}`:                           1,

		"slotd_keyspace_misses_total": 1, "slotd_keys": 2, "slotd_keys_expiring": 1, "slotd_connected_clients": 2,
		"slotd_memory_max_bytes": 1 << 30, "slotd_rdb_saves_total": 1, "slotd_rdb_unsaved_changes": 0,
		"slotd_rdb_last_save_ok": 1, "slotd_primary": 1, "slotd_ready": 1,
	})
	got := scrape(t, n)
	if used := got["slotd_memory_used_bytes"] - empty; used < 1<<20 || used > 2<<20 {
		t.Errorf("a value of 1 MB uses %v bytes", used)
	}
	if slowest := got[`slotd_command_duration_seconds_bucket{command="set",le="4.294967296"}`]; slowest != 2 {
		t.Errorf("the last bounded bucket has %v calls, want both", slowest)
	}
}

func TestNeitherAScrapeNorInfoWaitsForASlowCommand(t *testing.T) {
	t.Parallel()
	n := nodetest.Start(t, withHTTP(t)...)
	c := n.Dial()
	c.Expect("SET a x", "OK")
	await(t, n, sample{`slotd_commands_total{command="set"}`: 1, "slotd_request_metrics_stale": 0})

	slow := n.Engine.NewWorker()
	defer slow.Close()
	slow.Do(0, func(*engine.Call) {
		c.Expect("SET b x", "OK")
		await(t, n, sample{`slotd_commands_total{command="set"}`: 2, "slotd_request_metrics_stale": 0, "slotd_keys": 2})
		c.Await("INFO everything", "cmdstat_set:calls=2,")
		c.Await("MEMORY STATS", "keys.count")
		c.Await("LATENCY HISTOGRAM set", "calls")
		c.Expect("SET c x", "OK")
	})
	await(t, n, sample{`slotd_commands_total{command="set"}`: 3, "slotd_request_metrics_stale": 0})
}

func TestLagFailoversAndMovesAreShown(t *testing.T) {
	t.Parallel()
	primary, replica := startShard(t)
	lag := fmt.Sprintf("slotd_replica_lag_bytes{replica=%q}", replica.Addr())
	await(t, replica, sample{"slotd_primary": 0, "slotd_primary_link_up": 1, "slotd_cluster_ok": 1})
	replica.Engine.Exclusively(func() {
		primary.Dial().Expect("SET a "+strings.Repeat("x", 1000), "OK")
		if behind := scrape(t, primary)[lag]; behind < 1000 {
			t.Errorf("a replica that applies nothing is %v bytes behind", behind)
		}
	})
	await(t, primary, sample{lag: 0, "slotd_connected_replicas": 1, "slotd_cluster_slots_owned": 16384, "slotd_cluster_failovers_total": 0})

	replica.Dial().Expect("CLUSTER FAILOVER", "OK")
	await(t, replica, sample{"slotd_primary": 1, "slotd_cluster_failovers_total": 1, "slotd_cluster_promotions_total": 1})
	await(t, primary, sample{"slotd_primary_link_up": 1, "slotd_cluster_failovers_total": 1, "slotd_cluster_promotions_total": 0})

	target := nodetest.StartMember(t, withHTTP(t)...)
	target.Dial().Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", replica.Port), "OK")
	await(t, target, sample{`slotd_cluster_nodes{state="ok"}`: 3, `slotd_cluster_slots{state="ok"}`: 16384})
	replica.Dial().Await("CLUSTER MIGRATESLOTS SLOTSRANGE 0 9 NODE "+target.ID(), "OK")
	for range 2 { // a move is counted once, however often it is seen
		await(t, replica, sample{`slotd_moves_total{operation="export",outcome="success"}`: 1, "slotd_cluster_failovers_total": 1})
		await(t, target, sample{`slotd_moves_total{operation="import",outcome="success"}`: 1, "slotd_cluster_slots_owned": 10})
	}
}

func TestDurabilityIsShown(t *testing.T) {
	t.Parallel()
	const tolerated = "slotd_cluster_durability_failures_tolerated"
	primary := nodetest.StartCluster(t, 1, withHTTP(t, "--cluster-durability", "quorum")...)[0]
	replica := primary.AddReplica()
	await(t, primary, sample{`slotd_cluster_durability{mode="mixed"}`: 1, `slotd_cluster_durability{mode="quorum"}`: 0})
	replica.Dial().Expect("CONFIG SET cluster-durability quorum", "OK")
	await(t, primary, sample{`slotd_cluster_durability{mode="quorum"}`: 1, "slotd_cluster_durability_members": 2, tolerated: 0})
	replica.Abort()
	await(t, primary, sample{tolerated: -1})
}
