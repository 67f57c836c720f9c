package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/testproc"
)

// startSeeded starts nodes whose seed is the first of them.
func startSeeded(t *testing.T, count int) (addrs []string) {
	for range count {
		args := []string{"--cluster-enabled", "yes", "--repl-diskless-sync-delay", "0"}
		if len(addrs) > 0 {
			args = append(args, "--cluster-seeds", addrs[0])
		}
		node := testproc.New(t, testproc.Built(t, "slotd"), args...)
		node.Start()
		addrs = append(addrs, node.Addr())
	}
	return addrs
}

func TestCreateTakesNodesThatSeedsHaveJoined(t *testing.T) {
	t.Parallel()
	addrs := startSeeded(t, 4)
	testproc.Eventually(t, func() error { return run(t, "call", addrs[0], "CLUSTER", "INFO").check(0, "cluster_known_nodes:4") })
	run(t, append([]string{"create", "--yes"}, addrs[:3]...)...).expect(exitFailure, "already in a cluster of 4 nodes")
	run(t, append([]string{"create", "--yes", "--replicas", "1"}, addrs...)...).expect(0, "2 primaries and 2 replicas")
}

func TestApplyTakesNodesThatSeedsHaveJoinedInTwoGroups(t *testing.T) {
	t.Parallel()
	addrs := append(startSeeded(t, 2), startSeeded(t, 2)...)
	for _, seed := range []string{addrs[0], addrs[2]} {
		testproc.Eventually(t, func() error { return run(t, "call", seed, "CLUSTER", "INFO").check(0, "cluster_known_nodes:2") })
	}
	file := filepath.Join(t.TempDir(), "cluster.yaml")
	if err := os.WriteFile(file, fmt.Appendf(nil, "replicas: 1\nnodes: [%s]", strings.Join(addrs, ", ")), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, "apply", "--yes", "--file", file).expect(0)
	run(t, "check", addrs[3]).expect(0, "2 primaries and 2 replicas")
}

func TestPasswordWithAnOpenBusDrawsWarnings(t *testing.T) {
	const password, secret, warning = "hunter2", "0pen-sesame", "set cluster-secret"
	t.Setenv(admin.PasswordVariable, password)
	node := testproc.New(t, testproc.Built(t, "slotd"), "--cluster-enabled", "yes", "--requirepass", password, "--slowlog-log-slower-than", "0")
	node.Start()
	run(t, "call", node.Addr(), "CLUSTER", "ADDSLOTSRANGE", "0", "16383").expect(0)
	testproc.Eventually(t, func() error { return run(t, "check", node.Addr()).check(0, warning) })

	run(t, "call", node.Addr(), "CONFIG", "SET", "cluster-secret", secret, "cluster-secret-alternate", "none").expect(0)
	run(t, "check", node.Addr()).expect(0, warning)
	run(t, "call", node.Addr(), "CONFIG", "SET", "cluster-secret-alternate", secret+"2").expect(0)
	if run(t, "check", node.Addr()).expect(0).check(0, warning) == nil {
		t.Error("check warns of a bus that has a secret")
	}
	if run(t, "call", node.Addr(), "SLOWLOG", "GET", "-1").expect(0, "cluster-secret-alternate").check(0, secret) == nil {
		t.Error("the slow log shows the secret")
	}
	if log := node.Log(); !strings.Contains(log, warning) || strings.Contains(log, secret) {
		t.Errorf("want a warning and no secret in the log:\n%s", log)
	}
}
