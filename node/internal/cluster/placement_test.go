package cluster_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func awaitSeats(t *testing.T, want int, nodes ...*nodetest.Node) {
	t.Helper()
	for _, n := range nodes {
		c := n.Dial()
		testproc.Eventually(t, func() error {
			if got := c.Do("CLUSTER", "VOTERS"); len(got.Elements) != want {
				return fmt.Errorf("the voters are %s", got)
			}
			return nil
		})
	}
}

func TestOneShardOfThreeFailsOver(t *testing.T) {
	for _, durability := range []string{"async", "quorum"} {
		t.Run(durability, func(t *testing.T) {
			t.Parallel()
			args := []string{"--cluster-durability", durability, "--cluster-node-timeout", "3600000"}
			primary := nodetest.StartCluster(t, 1, args...)[0]
			successor, other := primary.AddReplica(append(slices.Clip(args), "--replica-priority", "1")...), primary.AddReplica(args...)
			other.Dial().Expect("CLUSTER VOTERS AUTO", "OK")
			awaitSeats(t, 3, primary, successor, other)
			c := primary.Dial()
			if durability == "quorum" {
				c.Await("CLUSTER INFO", "failures_tolerated:1")
			}
			c.Await("SET k v", "OK")
			c.Expect("WAIT 2 0", "2")

			primary.Abort()
			successor.Dial().Await("SET k later GET", `"v"`)
			primary.Restart()
			primary.Dial().Await("KEYS *", `["k"]`)
			awaitSeats(t, 3, primary)
		})
	}
}

func TestForceIsRefusedWhenNoElectionCanBeWon(t *testing.T) {
	t.Parallel()
	primary := nodetest.StartCluster(t, 1)[0]
	replica := primary.AddReplica()
	primary.Abort()
	replica.Dial().Await("CLUSTER FAILOVER FORCE", "An election needs 1 of the 1 voters")
}

func TestPrimariesSpreadOverTheZones(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, "--cluster-spread-delay", "0")
	c := replica.Dial()
	c.Expect("CLUSTER SET-ZONE west", "OK")
	c.Await("GET b", `"v"`)

	replica.Restart()
	c = replica.Dial()
	c.Await("INFO server", `availability_zone:west\r`)
	c.Expect("CONFIG SET availability-zone north", "OK")
	c.Await("HELLO 2", `"availability_zone" "north"`)
	primaries[1].Dial().Await("INFO server", `availability_zone:\r`)
}

func TestSpreadingCanBePutOff(t *testing.T) {
	t.Parallel()
	primaries, replica := withReplica(t, "--cluster-spread-delay", "0")
	primary := primaries[0].Dial()
	primary.Expect("CLUSTER SPREAD AFTER 600000", "OK")
	replica.Dial().Expect("CLUSTER SET-ZONE west", "OK")
	time.Sleep(1500 * time.Millisecond) // three times what the handover needs
	primary.Expect("GET b", `"v"`)
	primary.Expect("CLUSTER SPREAD AFTER 0", "OK")
	replica.Dial().Await("GET b", `"v"`)
}
