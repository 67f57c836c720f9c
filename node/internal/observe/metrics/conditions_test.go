package metrics_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/slots"
)

func series(condition string) string { return `slotd_condition{condition="` + condition + `"}` }

// awaitProbes waits until the metrics and /readyz both show a condition.
func awaitProbes(t *testing.T, n *nodetest.Node, condition, verdict, reason string) {
	t.Helper()
	await(t, n, sample{series(condition): 1})
	testproc.Eventually(t, func() error {
		response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d/readyz", n.Config.Get().HTTPPort))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if text := string(body); err == nil && (!strings.HasPrefix(text, verdict+"\n") || !strings.Contains(text, "\n"+condition+": ") ||
			!strings.Contains(text, reason) || (response.StatusCode == http.StatusOK) == (verdict == "not ready")) {
			err = fmt.Errorf("/readyz gives %d: %s", response.StatusCode, text)
		}
		return err
	})
}

func awaitCondition(t *testing.T, n *nodetest.Node, condition, verdict, reason string) {
	t.Helper()
	awaitProbes(t, n, condition, verdict, reason)
	c := n.Dial()
	for _, text := range []string{"cluster_" + condition + "_reason:", reason, "cluster_" + condition + "_remedy:"} {
		c.Await("CLUSTER INFO", text)
	}
}

func TestConditionsThatCommandsBringOn(t *testing.T) {
	t.Parallel()
	n := nodetest.StartCluster(t, 1, withHTTP(t)...)[0]
	c := n.Dial()
	c.Expect("SET k v", "OK")
	for _, step := range []struct{ begin, end, condition, verdict, reason string }{
		{"CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0", "out_of_memory", "degraded", "nothing to evict"},
		{"CONFIG SET maxmemory 1 maxmemory-policy volatile-lru", "CONFIG SET maxmemory 0", "out_of_memory", "degraded", "nothing to evict"},
		{"CONFIG SET min-replicas-to-write 1", "CONFIG SET min-replicas-to-write 0", "too_few_replicas", "degraded", "NOREPLICAS"},
		{"CLIENT PAUSE 600000 WRITE", "CLIENT UNPAUSE", "client_pause", "degraded", "CLIENT PAUSE holds writes"},
		{"CLUSTER DELSLOTS 1 2", "CLUSTER ADDSLOTS 1 2", "slots_unassigned", "not ready", "the cluster is down: 2 slots have no owner"},
	} {
		c.Expect(step.begin, "OK")
		awaitCondition(t, n, step.condition, step.verdict, step.reason)
		c.Expect(step.end, "OK")
		await(t, n, sample{series(step.condition): 0, "slotd_ready": 1})
		c.Await("CLUSTER INFO", `cluster_conditions:\r`)
	}

	release := n.Cluster.Hold(slots.SetOf(slots.Range{Last: 9}))
	awaitCondition(t, n, "slots_held", "degraded", "changing hands")
	release()

	n.Engine.Exclusively(func() {
		n.Dial().Send("GET", "k")
		awaitProbes(t, n, "loop_stuck", "degraded", "one command")
	})

	c.Expect("CONFIG SET busy-reply-threshold 1", "OK")
	n.Dial().Send("EVAL", "while true do end", "1", "k")
	awaitCondition(t, n, "busy_script", "not ready", "BUSY")
	c.Expect("SCRIPT KILL", "OK")

	c.Await("CONFIG SET maxclients 1", "OK")
	awaitProbes(t, n, "too_many_clients", "ok", "maxclients")
	c.Expect("CLIENT PAUSE 600000 ALL", "OK")
	awaitProbes(t, n, "client_pause", "not ready", "holds all requests")
}

func TestConditionsOfAShardThatLosesItsNodes(t *testing.T) {
	t.Parallel()
	primary, replica := startShard(t)
	primary.Dial().Expect("SET k v", "OK")
	primary.Abort()
	awaitCondition(t, replica, "no_voter_majority", "not ready", "missing: "+primary.Addr())
	awaitCondition(t, replica, "replica_out_of_step", "not ready", "not in step")
	replica.Abort()
	primary.Restart()
	awaitCondition(t, primary, "recovering", "not ready", "waits for node "+replica.ID()[:8])
}

func TestConditionsOfADiskThatIsGone(t *testing.T) {
	t.Parallel()
	n := nodetest.StartCluster(t, 1, withHTTP(t, "--save", "3600 1")...)[0]
	if err := os.RemoveAll(n.Dir); err != nil {
		t.Fatal(err)
	}
	c := n.Dial()
	c.Do("BGSAVE")
	awaitCondition(t, n, "disk_failing", "not ready", "no such file")
	c.Do("CLUSTER", "SAVECONFIG")
	awaitCondition(t, n, "nodes_conf_unwritable", "not ready", "nodes.conf cannot be written")
}

func TestConditionsOfAShardWhoseReplicaMayNotStand(t *testing.T) {
	t.Parallel()
	primaries := nodetest.StartCluster(t, 3)
	replica := primaries[0].AddReplica(withHTTP(t, "--cluster-replica-no-failover", "yes")...)
	primaries[0].Abort()
	awaitCondition(t, replica, "shard_waiting", "not ready", "does not stand")
	awaitCondition(t, replica, "slots_failed", "not ready", "the primary of 5461 slots has failed")
}

func TestAQuorumPrimarySaysThatRepliesWait(t *testing.T) {
	t.Parallel()
	args := []string{"--cluster-durability", "quorum", "--cluster-node-timeout", "3600000"}
	primary := nodetest.StartCluster(t, 1, withHTTP(t, args...)...)[0]
	replica := primary.AddReplica(args...)
	c := primary.Dial()
	c.Await("CLUSTER INFO", `members:2\r\ncluster_durability_failures_tolerated:0\r`)
	replica.Engine.Exclusively(func() {
		c.Send("SET", "k", "v")
		awaitCondition(t, primary, "majority_slow", "degraded", "replies wait")
	})
	await(t, primary, sample{series("majority_slow"): 0})
}

func TestToleranceCountsTheVoters(t *testing.T) {
	t.Parallel()
	const tolerated = "slotd_cluster_durability_failures_tolerated"
	quorum := []string{"--cluster-durability", "quorum"}
	primary := nodetest.StartCluster(t, 1, withHTTP(t, quorum...)...)[0]
	replicas := []*nodetest.Node{primary.AddReplica(quorum...), primary.AddReplica(quorum...)}
	c := primary.Dial()
	c.Await("CLUSTER INFO", `members:3\r\ncluster_durability_failures_tolerated:0\r\ncluster_durability_members_spare:1\r`)
	await(t, primary, sample{tolerated: 0, "slotd_cluster_voters": 1, "slotd_cluster_voters_spare": 0})
	c.Expect("CLUSTER VOTERS AUTO", "OK")
	await(t, primary, sample{tolerated: 1, "slotd_cluster_voters": 3, "slotd_cluster_voters_spare": 1})
	for _, replica := range replicas {
		replica.Dial().Expect("CONFIG SET replica-priority 0", "OK")
	}
	await(t, primary, sample{tolerated: 0, "slotd_cluster_voters_spare": 1})
}
