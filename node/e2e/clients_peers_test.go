//go:build peers

package e2e

import (
	"os/exec"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestNodeAndPHPClients(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 0)
	port := strconv.Itoa(nodes[0].Port)

	node := exec.Command(testproc.Peer(t, "node"), "testdata/node_redis.js", port)
	// Debian installs node-redis for its own Node, which may not be the first on PATH.
	node.Env = append(node.Environ(), "NODE_PATH=/usr/share/nodejs")
	mustRun(t, node, "done")
	nodes.expectSpread(t, "js", 100)

	mustRun(t, exec.Command(testproc.Peer(t, "php"), "testdata/php_redis.php", port), "done")
	nodes.expectSpread(t, "php", 100)
}
