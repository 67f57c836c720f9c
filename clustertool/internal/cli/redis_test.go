//go:build peers

package cli

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/testproc"
)

func TestScenariosOnRedis(t *testing.T) {
	t.Parallel()
	runScenarios(t, testproc.Peer(t, "redis-server"))
}

func TestOpenSlotOnRedis(t *testing.T) {
	t.Parallel()
	_, addrs := startNodes(t, testproc.Peer(t, "redis-server"), "127.0.0.1", "127.0.0.1")
	source, target := addrs[0], addrs[1]
	id := func(addr string) string {
		return strings.TrimSpace(run(t, "call", addr, "CLUSTER", "MYID").expect(0).output)
	}
	const slotOfB = "3300"
	run(t, "create", "--yes", source, target).expect(0)
	run(t, "call", target, "CLUSTER", "SETSLOT", slotOfB, "IMPORTING", id(source)).expect(0)
	run(t, "call", source, "CLUSTER", "SETSLOT", slotOfB, "MIGRATING", id(target)).expect(0)

	run(t, "call", target, "SET", "b", "1").expect(0, "OK") // MOVED, then ASK
	run(t, "call", target, "KEYS", "*").expect(0, "1) b")
	run(t, "check", source).expect(exitFailure, "being moved: "+slotOfB, "found 2 problems")
}

func TestPasswordOnRedis(t *testing.T) {
	addr := testproc.Redis(t, "--cluster-enabled", "yes", "--requirepass", "secret").Addr()
	t.Setenv(admin.PasswordVariable, "wrong")
	run(t, "call", addr, "PING").expect(exitFailure, "needs its password", "WRONGPASS")
	t.Setenv(admin.PasswordVariable, "secret")
	run(t, "create", "--yes", addr).expect(0, "1 primary")
}
