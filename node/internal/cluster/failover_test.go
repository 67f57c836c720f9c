package cluster_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// withReplica returns three primaries, and a replica that has the first one's
// key "b".
func withReplica(t *testing.T, args ...string) (primaries []*nodetest.Node, replica *nodetest.Node) {
	primaries = nodetest.StartCluster(t, 3, args...)
	replica = primaries[0].AddReplica(args...)
	c := primaries[0].Dial()
	c.Expect("SET b v", "OK")
	c.Expect("WAIT 1 0", "1")
	for _, n := range primaries {
		n.Dial().Await("CLUSTER SLOTS", replica.ID())
	}
	return primaries, replica
}

func TestReplicaServesOnlyTheReadsThatAskForIt(t *testing.T) {
	primaries, replica := withReplica(t)
	c := replica.Dial()
	c.Expect("GET b", moved(slotB, primaries[0]))
	c.Expect("READONLY", "OK")
	c.Expect("GET b", `"v"`)
	c.Expect("SET b w", moved(slotB, primaries[0]))
	c.Expect("GET c", moved(slotC, primaries[1]))
	c.Expect("READWRITE", "OK")
	c.Expect("GET b", moved(slotB, primaries[0]))

	c.Await("CLUSTER REPLICAS "+primaries[0].ID(), "myself,slave "+primaries[0].ID())
	c.Expect("CLUSTER REPLICAS "+replica.ID(), "-ERR The specified node is not a master")
	c.Expect("CLUSTER MYSHARDID", primaries[0].Dial().Do("CLUSTER", "MYSHARDID").String())
	c.Await("CLUSTER SHARDS", `"role" "replica"`)
	c.Expect("CLUSTER FORGET "+primaries[0].ID(), "-ERR Can't forget my master!")

	c.Expect("CLUSTER RESET", "OK")
	c.Expect("DBSIZE", "0")
	c.Await("ROLE", `["master"`)
}

func TestCrashedPrimaryIsReplacedAndComesBackAsAReplica(t *testing.T) {
	primaries, replica := withReplica(t, "--cluster-node-timeout", "3600000")
	primaries[0].Abort()
	replica.Dial().Await("GET b", `"v"`)
	replica.Dial().Expect("APPEND b w", "2")
	primaries[1].Dial().Await("GET b", moved(slotB, replica))

	primaries[0].Restart()
	c := primaries[0].Dial()
	c.Expect("READONLY", "OK")
	c.Await("GET b", `"vw"`)
	c.Expect("SET b x", moved(slotB, replica))
}

func TestHandoverLosesNoWriteAndFailsNoRequest(t *testing.T) {
	for name, begin := range map[string]func(primary, replica *nodetest.Node) error{
		"failover": func(_, replica *nodetest.Node) error { return replica.Dial().Do("CLUSTER", "FAILOVER").Err() },
		"shutdown": func(primary, _ *nodetest.Node) error { return primary.Shutdown(config.ShutdownNoSave) },
	} {
		t.Run(name, func(t *testing.T) {
			primaries, replica := withReplica(t)
			writer, blocked := primaries[0].Dial(), primaries[0].Dial()
			blocked.Send("BLPOP", "{b}queue", "0")
			writer.Await("INFO clients", "blocked_clients:1")
			begun := make(chan error, 1)
			go func() { begun <- begin(primaries[0], replica) }()

			count := 0
			reply := writer.Do("INCR", "{b}count")
			for ; reply.Err() == nil && count < 1_000_000; count++ {
				reply = writer.Do("INCR", "{b}count")
			}
			for _, got := range []string{reply.String(), blocked.Receive().String()} {
				if got != moved(slotB, replica) {
					t.Errorf("got %s", got)
				}
			}
			replica.Dial().Await("GET b", `"v"`)
			replica.Dial().Expect("INCR {b}count", fmt.Sprint(count+1))
			if err := <-begun; err != nil {
				t.Error(err)
			}
		})
	}
}

func TestPrimaryThatRestartsEmptyYieldsToItsReplica(t *testing.T) {
	primaries, replica := withReplica(t, "--cluster-fast-failover", "no", "--cluster-node-timeout", "3600000")
	primaries[0].Restart()
	replica.Dial().Await("GET b", `"v"`)
	primaries[0].Dial().Await("DBSIZE", "1")
}

func TestReplicaDoesNotCopyAStrangerAtItsPrimarysAddress(t *testing.T) {
	primaries, replica := withReplica(t, "--cluster-fast-failover", "no", "--cluster-node-timeout", "3600000")
	primaries[0].Abort()
	if err := os.Remove(filepath.Join(primaries[0].Dir, "nodes.conf")); err != nil {
		t.Fatal(err)
	}
	primaries[0].Restart()
	stranger, c := primaries[0].Dial(), replica.Dial()
	stranger.Await("INFO commandstats", "cmdstat_replconf")
	c.Expect("CLUSTER FAILOVER FORCE", "OK")
	c.Await("GET b", `"v"`)
	if stats := stranger.Do("INFO", "stats").Text; !strings.Contains(stats, "sync_full:0") {
		t.Errorf("the stranger was copied:\n%s", stats)
	}
}

// A primary that stopped counting its writes would seem, after a restart, to
// have less than a replica that has been away for long.
func TestPrimaryKeepsItsOffsetWhileAReplicaIsAway(t *testing.T) {
	primaries, replica := withReplica(t, "--appendonly", "yes", "--repl-backlog-ttl", "1")
	forgotten := primaries[1].AddReplica()
	replica.Abort()
	forgotten.Abort()
	c, other := primaries[0].Dial(), primaries[1].Dial()
	other.Expect("CLUSTER FORGET "+forgotten.ID(), "OK")
	other.Await("INFO replication", "repl_backlog_active:0")
	c.Expect("SET b newer", "OK")
	primaries[0].Restart()
	replica.Restart()
	primaries[0].Dial().Await("GET b", `"newer"`)
}

func TestHungPrimaryIsReplacedAndAcceptsNothingAfterwards(t *testing.T) {
	primaries, replica := withReplica(t, "--cluster-node-timeout", "1000")
	late := primaries[0].Dial()
	late.Expect("PING", "PONG")
	primaries[0].Engine.Exclusively(func() {
		late.Send("SET", "b", "late")
		replica.Dial().Await("GET b", `"v"`)
	})
	if reply := late.Receive(); reply.Err() == nil {
		t.Errorf("the replaced primary answered %s", reply)
	}
	late.Await("GET b", moved(slotB, replica))
}

func TestTakeoverNeedsNoMajority(t *testing.T) {
	primaries, replica := withReplica(t)
	primaries[1].Abort()
	primaries[0].Abort()
	c := replica.Dial()
	c.Await("CLUSTER NODES", "fail?")
	c.Expect("CLUSTER FAILOVER", "-ERR Master is down or failed, please use CLUSTER FAILOVER FORCE")
	c.Expect("CLUSTER FAILOVER TAKEOVER", "OK")
	c.Await("GET b", `"v"`)
}

func TestShardSubscribersAreReleasedWhenTheirNodeLeavesTheShard(t *testing.T) {
	primaries, replica := withReplica(t)
	subscriber := replica.Dial()
	subscriber.Expect("SSUBSCRIBE b", `["ssubscribe" "b" 1]`)
	replica.Dial().Expect("CLUSTER REPLICATE "+primaries[1].ID(), "OK")
	if got := subscriber.Receive().String(); got != `["sunsubscribe" "b" 0]` {
		t.Errorf("got %s", got)
	}
	subscriber.Expect("SSUBSCRIBE b", moved(slotB, primaries[0]))
}

func TestRestartedPrimaryDeletesNothingWhileItWaitsForItsReplica(t *testing.T) {
	primaries, replica := withReplica(t, "--appendonly", "yes", "--cluster-allow-reads-when-down", "yes",
		"--cluster-fast-failover", "no", "--cluster-node-timeout", "3600000")
	c := primaries[0].Dial()
	c.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	c.Expect("SET {b}brief v PX 1", "OK")
	replica.Abort()
	primaries[0].Restart()
	offset := primaries[0].Engine.Journal.End()

	c = primaries[0].Dial()
	c.Await("EXISTS {b}brief", "0")
	c.Expect("CONFIG SET maxmemory-policy allkeys-random maxmemory 1", "OK")
	c.Expect("GET b", `"v"`)
	c.Expect("CONFIG SET maxmemory 0", "OK")
	c.Expect("DBSIZE", "2")
	if now := primaries[0].Engine.Journal.End(); now != offset {
		t.Errorf("the offset went from %d to %d", offset, now)
	}
	c.Expect("CLUSTER FAILOVER FORCE", "OK")
	c.Await("DBSIZE", "1")
}

func TestPrimaryThatHasReleasedItsLeaseServesNoRead(t *testing.T) {
	primaries, replica := withReplica(t, "--cluster-fast-failover", "no", "--cluster-node-timeout", "3600000")
	primaries[1].Abort() // without voters the handover stops short of the election
	primaries[2].Abort()
	replica.Dial().Await("CLUSTER FAILOVER", "OK")
	testproc.Eventually(t, func() error {
		if primaries[0].Cluster.Agent.Leased(time.Now()) {
			return errors.New("the primary has its lease")
		}
		return nil
	})
	reader := primaries[0].Dial()
	reader.SendRaw([]byte("PING\r\nGET b\r\n"))
	reader.Receive() // the read has been routed too
	replica.Dial().Expect("CLUSTER FAILOVER TAKEOVER", "OK")
	if reply := reader.Receive(); reply.Err() == nil {
		t.Errorf("the old primary answered %s", reply)
	}
	reader.Await("GET b", moved(slotB, replica))
}

func TestAReplicaOfAForgottenPrimaryCanTakeOverWithItsKeys(t *testing.T) {
	t.Parallel()
	primary := nodetest.StartCluster(t, 1)[0]
	replica := primary.AddReplica()
	writer, c := primary.Dial(), replica.Dial()
	writer.Expect("SET k v", "OK")
	writer.Expect("WAIT 1 0", "1")
	id := primary.ID()
	primary.Abort()
	other := nodetest.StartMember(t)
	c.Expect("CLUSTER MEET 127.0.0.1 "+strconv.Itoa(other.Port), "OK")
	other.Dial().Await("CLUSTER FORGET "+id, "OK")
	c.Await("CLUSTER INFO", `cluster_slots_assigned:0\r`)

	c.Expect("CLUSTER FAILOVER TAKEOVER", "OK")
	c.Await("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
	c.Await("GET k", `"v"`)
}
