package cluster_test

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// Writes that the first release cannot run would be refused for that moment.
func TestANodeThatJoinsNeverPassesForTheFirstRelease(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 1)
	for range 4 {
		n := nodetest.StartMember(t)
		n.Dial().Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", nodes[0].Port), "OK")
		nodes = append(nodes, n)
		for known, start := 0, time.Now(); known < len(nodes)*len(nodes); {
			if known = 0; time.Since(start) > time.Minute {
				t.Fatal("the nodes have not met")
			}
			for _, each := range nodes {
				view := each.Cluster.Agent.View()
				known += len(view.Nodes)
				if slices.ContainsFunc(view.Nodes, func(n *gossip.Node) bool { return n.Outdated }) {
					t.Fatal("a node has been taken for outdated")
				}
			}
			runtime.Gosched()
		}
	}
}
