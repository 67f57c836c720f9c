package nodetest

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/slots"
)

// StartCluster starts primaries that share the slots evenly and in order, and
// returns when all of them serve. With three, the keys "b", "c" and "a" belong
// to the first, second and third.
func StartCluster(t testing.TB, primaries int, args ...string) []*Node {
	t.Helper()
	nodes := make([]*Node, primaries)
	for i := range nodes {
		nodes[i] = StartMember(t, args...)
		c := nodes[i].LogIn()
		c.Expect(fmt.Sprint("CLUSTER ADDSLOTSRANGE ", i*slots.Count/primaries, (i+1)*slots.Count/primaries-1), "OK")
		c.Expect(fmt.Sprint("CLUSTER SET-CONFIG-EPOCH ", i+1), "OK")
		c.Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", nodes[0].Port), "OK")
	}
	for _, n := range nodes {
		c := n.LogIn()
		c.Await("CLUSTER INFO", fmt.Sprintf(`cluster_known_nodes:%d\r`, primaries))
		c.Await("CLUSTER INFO", "cluster_state:ok")
	}
	return nodes
}

// StartMember is Start in cluster mode.
func StartMember(t testing.TB, args ...string) *Node {
	t.Helper()
	return Start(t, append([]string{"--cluster-enabled", "yes"}, args...)...)
}

// ID returns the node's ID in its cluster.
func (n *Node) ID() string { return n.Cluster.View().Self.ID }

// AddReplica starts a replica of a cluster's primary, and returns when it has
// synced and the primary knows that.
func (n *Node) AddReplica(args ...string) *Node {
	n.t.Helper()
	replica := StartMember(n.t, args...)
	c := replica.LogIn()
	c.Expect("CLUSTER MEET 127.0.0.1 "+strconv.Itoa(n.Port), "OK")
	c.Await("CLUSTER REPLICATE "+n.ID(), "OK")
	testproc.Eventually(n.t, func() error {
		for _, other := range n.Cluster.View().Nodes {
			if replica.Cluster.View().Node(other.ID) == nil {
				return fmt.Errorf("the replica does not know node %s", other.ID)
			}
		}
		if seen := n.Cluster.View().Node(replica.ID()); seen == nil || !seen.Synced {
			return fmt.Errorf("the replica has not synced: %+v", seen)
		}
		return nil
	})
	return replica
}
