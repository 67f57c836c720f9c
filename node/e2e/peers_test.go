//go:build peers

package e2e

import (
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func redisCLI(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(testproc.Peer(t, "redis-cli"), args...)
}

func TestRedisCLIFormsAndUsesACluster(t *testing.T) {
	t.Parallel()
	for _, replicas := range []int{0, 1} {
		nodes := startNodes(t, 3*(1+replicas))
		create := append(append([]string{"--cluster", "create"}, nodes.addrs()...), "--cluster-yes", "--cluster-replicas", strconv.Itoa(replicas))
		mustRun(t, redisCLI(t, create...), "All 16384 slots covered")
		nodes.awaitHealth(t)

		session := redisCLI(t, "-c", "-p", strconv.Itoa(nodes[0].Port))
		session.Stdin = strings.NewReader("SET a one\nSET b two\nSET c three\nGET a\nGET b\nGET c\n")
		mustRun(t, session, "one\n", "two\n", "three\n")
		mustRun(t, redisCLI(t, "--cluster", "check", nodes[1].Addr()),
			"3 keys in 3 masters", "| "+strconv.Itoa(replicas)+" slaves", "All nodes agree", "All 16384 slots covered")
	}
}

// python returns one that has a module. Debian installs them for its own, which may not be the first on PATH.
func python(t *testing.T, module string) string {
	t.Helper()
	if exec.Command("python3", "-c", "import "+module).Run() == nil {
		return "python3"
	}
	return testproc.Peer(t, "/usr/bin/python3")
}

func TestRedisPy(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 0)
	mustRun(t, exec.Command(python(t, "redis"), "testdata/redis_py.py", strconv.Itoa(nodes[0].Port)), "done")
	nodes.expectSpread(t, "py", 100)
}
