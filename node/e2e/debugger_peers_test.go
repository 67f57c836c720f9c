//go:build peers

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestRedisCLIsDryRunChangesNothing(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 2, 0)
	proxy := testproc.Slotd(t, "--proxy", nodes[0].Addr())
	script := filepath.Join(t.TempDir(), "delete.lua")
	if err := os.WriteFile(script, []byte("return redis.call('DEL', KEYS[1])"), 0o600); err != nil {
		t.Fatal(err)
	}
	writeKeys(t, nodes.client(t), []string{"key"})
	for _, node := range append(nodes, proxy) {
		for _, mode := range []string{"--ldb", "--ldb-sync-mode"} {
			cli := exec.Command(testproc.Peer(t, "redis-cli"), "-c", "-p", strconv.Itoa(node.Port), mode, "--eval", script, "key")
			if output, _ := cli.CombinedOutput(); !strings.Contains(string(output), "the script was not run") {
				t.Errorf("%s prints %s", cli, output)
			}
		}
	}
	expectKeys(t, nodes.client(t), []string{"key"})
}
