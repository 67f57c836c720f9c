package moves_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func steps() []migrate.State {
	return []migrate.State{migrate.Connecting, migrate.Snapshotting, migrate.Streaming, migrate.Paused, migrate.Committing, migrate.CleaningUp}
}

// cutLink waits for the cut, which is made by the link's own loop.
func cutLink(t *testing.T, target *nodetest.Node) {
	c := target.Dial()
	c.Do("CLIENT", "KILL", "TYPE", "normal")
	testproc.Eventually(t, func() error {
		if strings.Contains(c.Do("CLIENT", "LIST").Text, "name=slot-import") {
			return errors.New("the target is still importing")
		}
		return nil
	})
}

// After any fault the keys have one owner, and giving the order again finishes the job.
func TestFaultAtEveryStep(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]struct {
		strike func(t *testing.T, source, target *nodetest.Node)
		// The move must fail if it is struck from the first of these steps to the last.
		first, last migrate.State
	}{
		"the source restarts": {func(_ *testing.T, source, _ *nodetest.Node) { source.Restart() }, migrate.Connecting, migrate.Committing},
		"the target restarts": {func(_ *testing.T, _, target *nodetest.Node) { target.Restart() }, migrate.Snapshotting, migrate.Paused},
		"the link is cut": {
			func(t *testing.T, _, target *nodetest.Node) { cutLink(t, target) },
			migrate.Snapshotting, migrate.Streaming,
		},
		"it is cancelled": {
			func(_ *testing.T, source, _ *nodetest.Node) {
				source.Dial().Expect("CLUSTER CANCELSLOTMIGRATIONS", "OK")
			},
			migrate.Connecting, migrate.Committing,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := nodetest.StartCluster(t, 3, "--appendonly", "yes")
			source, target := nodes[0], nodes[1]
			fill(t, source)
			want := digest(source)
			for i, step := range steps() {
				t.Log("striking at ", step)
				proceed := migrateUntil(t, source, target, step)
				fault.strike(t, source, target)
				if proceed(); len(source.Moves.Reports()) > 0 {
					outcome(t, source)
				}
				doomed := slices.Index(steps(), fault.first) <= i && i <= slices.Index(steps(), fault.last)
				if awaitRest(t, want, nodes...) == source {
					startMove(source, target, moved)
					expectOutcome(t, source, migrate.Succeeded, "")
				} else if doomed {
					t.Errorf("the move went through a fault at %s", step)
				}
				if awaitRest(t, want, nodes...) != target {
					t.Fatal("the target is not the owner")
				}
				source, target = target, source
			}
		})
	}
}

func TestCommitWaitsForTheTargetsReplica(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	source, target := nodes[0], nodes[1]
	replica := target.AddReplica()
	fill(t, source)
	want := digest(source)
	proceed := migrateUntil(t, source, target, migrate.Snapshotting)
	replica.Engine.Exclusively(func() {
		proceed()
		target.Dial().Await("CLUSTER COUNTKEYSINSLOT 3300", "307")
		time.Sleep(100 * time.Millisecond) // time to go wrong
		if state := source.Moves.Reports()[0].State; state != migrate.Snapshotting && state != migrate.Streaming {
			t.Errorf("the move is %s while the replica lacks the keys", state)
		}
		source.Dial().Expect("GET {b}string", `"v"`)
	})
	expectOutcome(t, source, migrate.Succeeded, "")
	awaitRest(t, want, source, target, replica)
}

func TestFailoverDuringMove(t *testing.T) {
	t.Parallel()
	for victim, name := range []string{"source", "target"} {
		for _, step := range []migrate.State{migrate.Paused, migrate.Committing, migrate.CleaningUp} {
			t.Run(name+" dies at "+string(step), func(t *testing.T) {
				t.Parallel()
				nodes := nodetest.StartCluster(t, 3)
				replica := nodes[victim].AddReplica()
				fill(t, nodes[0])
				want := digest(nodes[0])
				awaitRest(t, want, append(nodes[:3:3], replica)...)

				proceed := migrateUntil(t, nodes[0], nodes[1], step)
				nodes[victim].Abort()
				if proceed(); victim != 0 {
					outcome(t, nodes[0])
				}
				nodes[victim] = replica
				replica.Dial().Await("ROLE", "master")
				if awaitRest(t, want, nodes...) == nodes[0] {
					startMove(nodes[0], nodes[1], moved)
					expectOutcome(t, nodes[0], migrate.Succeeded, "")
				}
				if awaitRest(t, want, nodes...) != nodes[1] {
					t.Error("the target's shard is not the owner")
				}
			})
		}
	}
}

func TestMoveFailsWhileAReplicaOfTheTargetIsDown(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, "--cluster-node-timeout", "2000")
	source, target := nodes[0], nodes[1]
	replica := target.AddReplica("--cluster-node-timeout", "2000")
	fill(t, source)
	want := digest(source)
	// A follower from outside the cluster acknowledges everything, and must not count.
	outsider := nodetest.Start(t).Dial()
	outsider.Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", target.Port), "OK")
	outsider.Await("INFO replication", "master_link_status:up")
	replica.Abort()

	startMove(source, target, moved)
	expectOutcome(t, source, migrate.Failed, replica.ID()+" has failed")
	awaitRest(t, want, nodes...)
	target.Dial().Expect("CLUSTER FORGET "+replica.ID(), "OK")
	startMove(source, target, moved)
	expectOutcome(t, source, migrate.Succeeded, "")
}

func TestTakeoverCompletesAMoveToADeadTargetWithoutSlots(t *testing.T) {
	t.Parallel()
	args := []string{"--cluster-fast-failover", "no", "--cluster-node-timeout", "3600000"}
	nodes := nodetest.StartCluster(t, 3, args...)
	target := joinEmpty(t, nodes, args...)
	replica := target.AddReplica(args...)
	fill(t, nodes[0])
	want := digest(nodes[0])
	proceed := migrateUntil(t, nodes[0], target, migrate.Committing)
	target.Abort()
	proceed()
	testproc.Eventually(t, func() error {
		if seen := replica.Cluster.View().Moves; len(seen) == 0 || seen[0].Stage != gossip.MoveCommitted {
			return fmt.Errorf("the move is not committed: %v", seen)
		}
		return nil
	})
	replica.Dial().Expect("CLUSTER FAILOVER TAKEOVER", "OK")
	if awaitRest(t, want, append(nodes, replica)...) != replica {
		t.Error("the target's replica is not the owner")
	}
}
