package e2e

import (
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

// layout describes who owns which slots, by node ID.
func layout(t *testing.T, node *testproc.Server) []string {
	t.Helper()
	var ranges []string
	for _, r := range result(t, connect(t, node).ClusterSlots(t.Context())) {
		ranges = append(ranges, fmt.Sprint(r.Start, "-", r.End, " ", r.Nodes[0].ID))
	}
	return ranges
}

func TestClusterReformsAfterEveryNodeIsKilled(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 0, "--appendonly", "yes")
	keys := spreadKeys("key")
	writeKeys(t, nodes.client(t), keys)
	before := layout(t, nodes[0])

	for _, node := range nodes {
		node.Kill()
	}
	for _, node := range nodes {
		node.Start()
	}
	nodes.awaitHealth(t)
	for _, node := range nodes {
		if after := layout(t, node); !slices.Equal(after, before) {
			t.Errorf("%s has\n%q, but had\n%q", node.Addr(), after, before)
		}
	}
	expectKeys(t, nodes.client(t), keys)
}

// This is the README's first screen: the tool finds slotd beside itself, and
// keeps its files under the current folder.
func TestUpCallDown(t *testing.T) {
	t.Parallel()
	testproc.Built(t, "slotd")
	dir, port := t.TempDir(), strconv.Itoa(testproc.FreePorts(t, 6))
	addr := "127.0.0.1:" + port
	tool := func(args ...string) *exec.Cmd {
		cmd := clustertool(t, args...)
		cmd.Dir = dir
		return cmd
	}
	t.Cleanup(func() { mustRun(t, tool("down")) })

	mustRun(t, tool("up", "--port", port), "3 primaries and 3 replicas", "call "+addr+" SET greeting hello")
	mustRun(t, tool("call", addr, "SET", "greeting", "hello"), "OK")
	mustRun(t, tool("down"), "Stopped 6 nodes")
	mustRun(t, tool("up"), "3 primaries and 3 replicas")
	mustRun(t, tool("call", addr, "GET", "greeting"), "hello")
	mustRun(t, tool("check", addr), "OK")
}
