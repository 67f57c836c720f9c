package replication_test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
)

func TestAChainHoldsTheSameData(t *testing.T) {
	t.Parallel()
	first := start(t)
	first.work(1, 1500)
	second := start(t)
	second.Expect("SET stale 1", "OK")
	second.follow(first.port)
	third := startReplica(t, second.port)
	second.awaitCopyOf(first)
	third.awaitCopyOf(first)

	first.work(2, 3000)
	second.awaitCopyOf(first)
	third.awaitCopyOf(first)
	first.expectSyncs(1, 0)
}

// INCR is not idempotent, so a write that is both in a snapshot and after it,
// or in neither, shows. The second replica's snapshot is taken on a replica.
func TestSnapshotsMeetTheStreamExactly(t *testing.T) {
	t.Parallel()
	primary, middle := startPair(t)
	stop := make(chan struct{})
	var writers sync.WaitGroup
	for writer := range 2 {
		c := primary.dial()
		commands := []string{"MULTI", "INCR a", "SELECT 3", "INCR b", "EXEC", "INCR c", "SWAPDB 3 4", fmt.Sprint("SELECT ", writer)}
		writers.Go(func() {
			for range 100_000 {
				select {
				case <-stop:
					return
				default:
				}
				c.SendRaw(encode(commands...))
				for range commands {
					c.Receive()
				}
			}
		})
	}
	var replicas []*server
	for range 3 {
		replicas = append(replicas, startReplica(t, primary.port), startReplica(t, middle.port))
	}
	close(stop)
	writers.Wait()
	for _, replica := range replicas {
		replica.awaitCopyOf(primary)
	}
}

func TestAFullSyncOutlastsASlowReplicaAndHeavyWrites(t *testing.T) {
	t.Parallel()
	primary := start(t, "--client-output-buffer-limit", "replica 8mb 0 0")
	primary.fill("key", 300)
	wire := newCable(t, primary)
	wire.holdAfter(100 << 10)
	replica := start(t)
	replica.Expect("SET old 1", "OK")
	replica.follow(wire.port)
	replica.awaitField("master_sync_in_progress", "1")

	// Neither writers nor another snapshot wait for the replica.
	primary.fill("key", 400)
	primary.Expect("SAVE", "OK")
	replica.Expect("GET old", `"1"`)
	replica.Expect("DBSIZE", "1")

	wire.flow()
	replica.awaitState(primary)
	replica.Expect("DEBUG DIGEST", primary.Do("DEBUG", "DIGEST").String())
	primary.expectSyncs(1, 0)
	files, err := os.ReadDir(primary.node.Dir)
	for _, file := range files {
		if strings.HasPrefix(file.Name(), "temp") {
			t.Errorf("the sync left %s behind", file.Name())
		}
	}
	if err != nil {
		t.Error(err)
	}
}

func TestTheSpoolHasALimit(t *testing.T) {
	t.Parallel()
	primary := start(t, "--repl-spool-limit", "1mb")
	wire := newCable(t, primary)
	wire.holdAfter(100)
	replica := start(t)
	replica.follow(wire.port)
	replica.awaitField("master_sync_in_progress", "1")
	primary.fill("key", 20)
	primary.awaitField("connected_slaves", "0")

	wire.flow()
	replica.awaitCopyOf(primary)
}

func TestAReplicaThatFallsBehindIsDropped(t *testing.T) {
	t.Parallel()
	for _, limit := range []string{"replica 2mb 0 0", "replica 0 2mb 0"} {
		primary := start(t, "--client-output-buffer-limit", limit)
		wire := newCable(t, primary)
		replica := startReplica(t, wire.port)
		primary.Expect("SET k v", "OK")
		primary.Expect("WAIT 1 0", "1")
		wire.holdAfter(0)
		primary.fill("key", 300)
		primary.awaitField("connected_slaves", "0")
		primary.awaitField("client_output_buffer_limit_disconnections", "1")

		wire.flow()
		replica.awaitState(primary)
		replica.Expect("DBSIZE", "301")
	}
}

func TestCommandsLargerThanEveryBuffer(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	replica.Expect("CONFIG SET proto-max-bulk-len 1mb client-query-buffer-limit 1mb", "OK")
	primary.Expect("MULTI", "OK")
	primary.Do("SET", "a", noise(5<<20))
	primary.Do("APPEND", "b", noise(2<<20))
	primary.Expect("EXEC", "[OK 2097152]")
	primary.Expect("SET c 1", "OK")
	replica.awaitCopyOf(primary)
	primary.expectSyncs(1, 0)
}

func TestAFullSyncReachesTheReplicasOfAReplica(t *testing.T) {
	t.Parallel()
	old, middle := startPair(t)
	last := startReplica(t, middle.port)
	old.Expect("SET old 1", "OK")
	last.awaitCopyOf(old)

	other := start(t)
	other.Expect("SET new 1", "OK")
	middle.follow(other.port)
	last.awaitCopyOf(other)
}

func TestAFullSyncRebuildsTheAOF(t *testing.T) {
	t.Parallel()
	primary := start(t)
	primary.work(3, 500)
	replica := start(t, "--appendonly", "yes")
	replica.Expect("SET stale 1", "OK")
	replica.follow(primary.port)
	replica.awaitState(primary)
	primary.work(4, 500)
	primary.Expect("SET last 1", "OK")
	primary.Expect("WAITAOF 0 1 0", "[0 1]")

	replica.restart()
	replica.expectField("role", "master")
	if err := replica.dataset().Compare(primary.dataset()); err != nil {
		t.Error(err)
	}
}

func TestAReplicaLogsIn(t *testing.T) {
	t.Parallel()
	primary := start(t, "--requirepass", "secret")
	primary.Expect("AUTH secret", "OK")
	primary.Expect("SET k v", "OK")
	replica := start(t)
	replica.follow(primary.port)
	primary.Await("INFO errorstats", "errorstat_NOAUTH")
	replica.Expect("CONFIG SET masterauth wrong", "OK")
	primary.Await("INFO errorstats", "errorstat_WRONGPASS")
	primary.expectSyncs(0, 0)

	replica.Expect("CONFIG SET masterauth secret masteruser default", "OK")
	replica.Await("GET k", `"v"`)
}
