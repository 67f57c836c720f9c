package cluster_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var (
	briefTimeout = []string{"--cluster-node-timeout", "500"}
	withAOF      = []string{"--appendonly", "yes", "--appendfsync", "always"}
	withRDB      = []string{"--save", "3600 1"}
)

func stop(t *testing.T, nodes ...*nodetest.Node) {
	t.Helper()
	for _, n := range nodes {
		if err := n.Shutdown(0); err != nil {
			t.Fatal(err)
		}
	}
}

// awaitSeen waits until each viewer has, or no longer has, a node marked as failed.
func awaitSeen(t *testing.T, id string, failed bool, viewers ...*nodetest.Node) {
	t.Helper()
	testproc.Eventually(t, func() error {
		for _, viewer := range viewers {
			if n := viewer.Cluster.View().Node(id); n == nil || n.Failed != failed {
				return fmt.Errorf("node %d sees %+v", viewer.Port, n)
			}
		}
		return nil
	})
}

// holdsStill fails the test if a replica is promoted within three brief node timeouts.
func holdsStill(t *testing.T, replica *nodetest.Node) {
	t.Helper()
	for start := time.Now(); time.Since(start) < 1500*time.Millisecond; time.Sleep(10 * time.Millisecond) {
		if replica.Cluster.View().Self.IsPrimary() {
			t.Fatal("the replica was promoted")
		}
	}
}

func TestAReplicaThatMissedWritesWaitsForItsPrimary(t *testing.T) {
	for name, files := range map[string][]string{"AOF": withAOF, "RDB": withRDB} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			primaries, replica := withReplica(t, slices.Concat(briefTimeout, files)...)
			stop(t, replica)
			c := primaries[0].Dial()
			c.Await("SET {b}later v", "OK")
			c.Await("DEL b", "1")
			stop(t, primaries...)

			for _, n := range []*nodetest.Node{replica, primaries[1], primaries[2]} {
				n.Restart()
			}
			holdsStill(t, replica)
			replica.Dial().Await("CLUSTER INFO", "cluster_shard_waiting:the primary has failed, and this replica does not stand")
			primaries[0].Restart()
			c = primaries[0].Dial()
			c.Await("MGET b {b}later", `[nil "v"]`)
			replica.Dial().Await("KEYS *", `["{b}later"]`)
		})
	}
}

func TestARestartedReplicaThatWasInStepIsPromoted(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, slices.Concat(briefTimeout, withAOF)...)
	stop(t, replica)
	awaitSeen(t, replica.ID(), true, primaries...)
	primaries[0].Abort()
	replica.Restart()
	replica.Dial().Await("GET b", `"v"`)
}

func TestAReplicaThatWasCutOffForTooLongDoesNotStand(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, slices.Concat(briefTimeout, []string{"--cluster-replica-validity-factor", "1"})...)
	c := primaries[0].Dial()
	c.Expect("ACL SETUSER default -psync", "OK")
	c.Expect("CLIENT KILL TYPE replica", "1")
	for start := time.Now(); time.Since(start) < 1500*time.Millisecond; time.Sleep(10 * time.Millisecond) {
		c.Await("INCR {b}n", "")
	}
	primaries[0].Abort()
	replica.Dial().Await("CLUSTER INFO", "further behind the primary than cluster-replica-validity-factor allows")
	holdsStill(t, replica)
	replica.Dial().Expect("CLUSTER FAILOVER FORCE", "OK")
	replica.Dial().Await("GET b", `"v"`)
}

func TestAnotherShardsFilesAreNoData(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, withAOF...)
	c := primaries[0].Dial()
	c.Expect("SET b "+strings.Repeat("v", 10000), "OK")
	c.Expect("WAIT 1 0", "1")
	stop(t, replica)
	folder, foreign := filepath.Join(replica.Dir, "appendonlydir"), t.TempDir()
	if err := os.CopyFS(foreign, os.DirFS(folder)); err != nil {
		t.Fatal(err)
	}

	replica.Restart()
	replica.Dial().Await("CLUSTER REPLICATE "+primaries[1].ID(), "OK")
	c = primaries[1].Dial()
	c.Await("INFO replication", "state=online")
	c.Expect("SET c v", "OK")
	c.Expect("WAIT 1 0", "1")
	c.Await("CLUSTER REPLICAS "+primaries[1].ID(), replica.ID())
	testproc.Eventually(t, func() error {
		if !replica.Cluster.View().Self.Synced {
			return fmt.Errorf("the replica has not synced")
		}
		return nil
	})
	replica.Abort()
	primaries[1].Abort()
	// These are its files until the rewrite after the sync has ended.
	if err := os.RemoveAll(folder); err != nil || os.CopyFS(folder, os.DirFS(foreign)) != nil {
		t.Fatal("cannot put the files back", err)
	}

	primaries[1].Restart()
	replica.Restart()
	replica.Dial().Await("KEYS *", `["c"]`)
	primaries[1].Dial().Await("GET c", `"v"`)
}

func TestNoWriteChangesWhatARestartedPrimaryCompares(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, withAOF...)
	primary := primaries[0]
	primary.Dial().Expect("CONFIG SET appendonly no", "OK")
	c := primary.Dial()
	c.Expect("SAVE", "OK")
	c.Expect("SET {b}later v", "OK")
	c.Expect("WAIT 1 0", "1")
	replica.Abort()
	primary.Restart("--appendonly", "no")

	c = primary.Dial()
	library := "#!lua name=lib\nredis.register_function('f', function() return 1 end) --" + strings.Repeat("x", 1000)
	for _, request := range [][]string{{"FUNCTION", "LOAD", library}, {"FLUSHALL"}, {"EVAL", "redis.call('FLUSHALL')", "0"}} {
		if reply := c.Do(request...).String(); !strings.HasPrefix(reply, "-LOADING") {
			t.Errorf("%s: got %s", request[0], reply)
		}
	}
	c.Await("CLUSTER INFO", "waits for node "+replica.ID())
	replica.Restart()
	replica.Dial().Await("GET {b}later", `"v"`)
}

func TestAPrimaryDoesNotWaitForAReplicaThatHadFailed(t *testing.T) {
	for name, end := range map[string]func(*nodetest.Node){
		"stopped": func(n *nodetest.Node) { stop(t, n) }, "killed": (*nodetest.Node).Abort,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			primaries, replica := withReplica(t, slices.Concat(briefTimeout, withAOF)...)
			replica.Abort()
			awaitSeen(t, replica.ID(), true, primaries[0])
			primaries[0].Dial().Await("SET b later", "OK")
			end(primaries[0])
			primaries[0].Restart()
			primaries[0].Dial().Await("GET b", `"later"`)
		})
	}
}

func TestOnlyASealedPrimaryDoesNotWaitForAReplicaThatHasJustGone(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, slices.Concat(withRDB, []string{"--cluster-node-timeout", "3600000"})...)
	replica.Abort()
	stop(t, primaries[0])
	primaries[0].Restart()
	primaries[0].Dial().Await("GET b", `"v"`)

	primaries[0].Restart() // from the same files, which it may have outgrown
	primaries[0].Dial().Await("CLUSTER INFO", "waits for node "+replica.ID())
}

func TestWritesThatASuccessorLacksAreSetAside(t *testing.T) {
	t.Parallel()
	nodes, replica := withReplica(t, "--cluster-set-aside-files", "2")
	pair := []*nodetest.Node{nodes[0], replica}
	setAside := func(n *nodetest.Node) []string {
		files, _ := filepath.Glob(filepath.Join(n.Dir, "dump.set-aside-*.rdb"))
		return files
	}
	for round := range 5 {
		loser, winner := pair[round%2], pair[1-round%2]
		c := loser.Dial()
		c.Await("WAIT 1 0", "1")
		c.Expect("ACL SETUSER default -psync", "OK")
		c.Expect("CLIENT KILL TYPE replica", "1")
		c.Await(fmt.Sprint("SET {b}lost ", round), "OK")
		winner.Dial().Expect("CLUSTER FAILOVER TAKEOVER", "OK")
		c.Await("INFO replication", "master_link_status:up")
		c.Expect("ACL SETUSER default +psync", "OK")
		c.Expect("DBSIZE", "1")
	}
	files := setAside(pair[0])
	if len(files) != 2 {
		t.Fatalf("got %q", files)
	}
	spare := nodetest.Start(t, "--dir", pair[0].Dir, "--dbfilename", filepath.Base(files[1]))
	spare.Dial().Expect("GET {b}lost", `"4"`)

	// A copy that has merely fallen behind is not worth keeping.
	c := pair[1].Dial()
	c.Expect("CONFIG SET repl-backlog-size 1", "OK")
	c.Expect("ACL SETUSER default -psync", "OK")
	c.Expect("CLIENT KILL TYPE replica", "1")
	c.Expect("SET {b}large "+strings.Repeat("v", 200<<10), "OK")
	c.Expect("ACL SETUSER default +psync", "OK")
	pair[0].Dial().Await("DBSIZE", "2")
	if now := setAside(pair[0]); !slices.Equal(now, files) {
		t.Errorf("got %q, want %q", now, files)
	}
}

func TestDataThatCannotBeSetAsideIsKept(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t)
	c := primaries[0].Dial()
	if err := os.Mkdir(filepath.Join(primaries[0].Dir, "temp-nodes.conf.set-aside-rdb"), 0o700); err != nil {
		t.Fatal(err)
	}
	c.Expect("ACL SETUSER default -psync", "OK")
	c.Expect("CLIENT KILL TYPE replica", "1")
	c.Expect("SET {b}lost v", "OK")
	replica.Dial().Expect("CLUSTER FAILOVER TAKEOVER", "OK")
	replica.Dial().Await("INFO stats", "sync_full:1")
	replica.Dial().Await("INFO replication", "connected_slaves:0")
	c.Expect("DBSIZE", "2")
	c.Expect("CONFIG SET cluster-set-aside-files 0", "OK")
	c.Await("DBSIZE", "1")
}

func TestAScriptThatOutlastsItsPrimaryIsNotAcknowledged(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, "--busy-reply-threshold", "1")
	const script = "redis.call('SET', KEYS[1], 'late') while not string.find(redis.call('CLUSTER', 'NODES'), 'myself,slave') do end return 1"
	c := primaries[0].Dial()
	c.Send("EVAL", script, "1", "b")
	primaries[0].Dial().Await("EXISTS b", "BUSY")
	replica.Dial().Expect("CLUSTER FAILOVER FORCE", "OK")
	if reply := c.Receive().String(); !strings.HasPrefix(reply, "-UNCERTAIN") {
		t.Errorf("got %s", reply)
	}
	replica.Dial().Await("GET b", `"v"`)
}

func TestAFencedPrimaryStillFlushes(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, briefTimeout...)
	for _, n := range []*nodetest.Node{primaries[1], primaries[2], replica} {
		if err := n.Shutdown(config.ShutdownNow); err != nil {
			t.Fatal(err)
		}
	}
	c := primaries[0].Dial()
	c.Expect("FLUSHALL", "OK")
	c.Expect("CLUSTER RESET", "OK")
}

func TestFilesFromElsewhereAreNotGivenUpForAnEmptyReplica(t *testing.T) {
	t.Parallel()
	primary := nodetest.StartCluster(t, 1, withRDB...)[0]
	replica := primary.AddReplica(withRDB...)
	stop(t, replica, primary)
	elsewhere := nodetest.Start(t, "--dir", t.TempDir())
	c := elsewhere.Dial()
	c.Expect("SET k v", "OK")
	c.Expect("SAVE", "OK")
	if err := os.Rename(elsewhere.Config.Get().Path("dump.rdb"), filepath.Join(primary.Dir, "dump.rdb")); err != nil {
		t.Fatal(err)
	}
	replica.Restart()
	primary.Restart()
	primary.Dial().Await("GET k", `"v"`)
	replica.Dial().Await("DBSIZE", "1")
}
