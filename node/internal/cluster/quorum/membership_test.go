package quorum_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/slots"
)

func TestRosterFollowsTheShard(t *testing.T) {
	s := startSoundShard(t)
	primary := s.members[0]
	c := primary.Dial()
	count(c, 0, 5)

	// A member that is merely down stays on the roster.
	lost := s.members[2].ID()
	s.members[2].Abort()
	s.members[2] = primary.AddReplica(inQuorum...)
	awaitStatus(t, primary, quorum.Status{Mode: quorum.Quorum, Members: 4})
	c.Expect("CLUSTER FORGET "+lost, "OK")
	s.awaitSound()

	s.members[1].Dial().Expect("CLUSTER REPLICATE "+s.others[0].ID(), "OK")
	awaitStatus(t, primary, quorum.Status{Mode: quorum.Quorum, Members: 2})
	awaitStatus(t, s.others[0], quorum.Status{Mode: quorum.Quorum, Members: 2})
	count(c, 5, 10)
	c.Await("CLUSTER INFO", `cluster_durability:quorum\r\ncluster_durability_members:2\r\ncluster_durability_failures_tolerated:0\r`)
}

func TestRunningShardIsSwitched(t *testing.T) {
	s := startShard(t, "--cluster-durability", "async")
	primary := s.members[0]
	c := primary.Dial()
	for round, mode := range []string{"quorum", "async", "quorum"} {
		count(c, 10*round, 10*round+5)
		for _, n := range slices.Backward(s.members) {
			n.Dial().Expect("CONFIG SET cluster-durability "+mode, "OK")
			if n == s.members[2] {
				c.Await("INFO cluster", "cluster_durability:mixed")
				c.Await("INFO cluster", "failures_tolerated:0")
				count(c, 10*round+5, 10*round+10)
			}
		}
		if mode == "quorum" {
			s.awaitSound()
		} else {
			awaitStatus(t, primary, quorum.Status{Mode: quorum.Async})
		}
	}
	primary.Abort()
	count(s.serving(s.members[1:]...), 30, 35)
}

func TestSlotMovesOnlyInWaysThatKeepThePromise(t *testing.T) {
	s := startSoundShard(t)
	primary, other := s.members[0], s.others[0]
	c, theirs, slot := primary.Dial(), other.Dial(), slots.ForKey([]byte("b"))
	move := func(to string) string {
		return fmt.Sprintf("CLUSTER MIGRATESLOTS SLOTSRANGE %d %d NODE %s", slot, slot, to)
	}
	count(c, 0, 5)

	c.Await(fmt.Sprint("CLUSTER SETSLOT ", slot, " MIGRATING ", other.ID()), "key by key can lose writes")
	theirs.Await(fmt.Sprint("CLUSTER SETSLOT ", slot, " IMPORTING ", primary.ID()), "key by key can lose writes")
	s.others[1].Dial().Expect("CONFIG SET cluster-durability async", "OK")
	testproc.Eventually(t, func() error {
		if primary.Cluster.View().Node(s.others[1].ID()).Quorum {
			return errors.New("the primary has not heard of the change")
		}
		return nil
	})
	if got := c.Do(strings.Fields(move(s.others[1].ID()))...).String(); !strings.Contains(got, "lacks cluster-durability quorum") {
		t.Errorf("a move to an async shard: got %s", got)
	}

	c.Expect(move(other.ID()), "OK")
	c.Await("CLUSTER GETSLOTMIGRATIONS", "success")
	count(s.serving(other), 5, 10)

	// A majority of the target is enough, and is what its next primary is chosen from.
	s.members[2].Restart(withAOF...)
	s.awaitSound()
	s.members[2].Abort()
	theirs.Expect(move(primary.ID()), "OK")
	count(s.serving(primary), 10, 15)
	primary.Abort()
	s.members[2].Restart()
	count(s.serving(s.members[1:]...), 15, 20)
}

func TestNewShardTakesNoSlotWhileOthersMayHoldAnOlderRoster(t *testing.T) {
	t.Parallel()
	args := slices.Concat(inQuorum, []string{"--cluster-node-timeout", "2000", "--cluster-replica-no-failover", "yes"})
	source := nodetest.StartCluster(t, 1, args...)[0]
	target := nodetest.StartMember(t, args...)
	c := source.Dial()
	c.Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", target.Port), "OK")
	target.Dial().Await("CLUSTER INFO", "cluster_state:ok")
	replicas := []*nodetest.Node{target.AddReplica(args...), target.AddReplica(args...)}
	awaitStatus(t, target, quorum.Status{Mode: quorum.Quorum, Members: 3, Tolerated: 1})
	c.Await("CLUSTER INFO", `cluster_known_nodes:4\r`)
	for _, n := range replicas {
		n.Abort()
	}
	target.Restart()
	awaitStatus(t, target, quorum.Status{Mode: quorum.Quorum, Members: 1})

	count(c, 0, 5)
	move := "CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE " + target.ID()
	c.Await(move, "OK")
	c.Await("CLUSTER GETSLOTMIGRATIONS", "not on its roster")

	for _, n := range replicas {
		n.Restart()
	}
	awaitStatus(t, target, quorum.Status{Mode: quorum.Quorum, Members: 3, Tolerated: 1})
	c.Await(move, "OK")
	target.Dial().Await("GET {b}n", `"5"`)
}
