package cli

import (
	"path/filepath"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestFunctionsReachNewPrimariesAndRestoredClusters(t *testing.T) {
	t.Parallel()
	nodes, addrs := startNodes(t, testproc.Built(t, "slotd"), "127.0.0.1", "127.0.0.1", "127.0.0.1")
	first, added, met := addrs[0], addrs[1], addrs[2]
	run(t, "create", "--yes", first).expect(0)
	run(t, "call", first, "FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('answer', function() return 42 end)").expect(0)

	run(t, "add-node", "--yes", added, first).expect(0, "copying the functions")
	run(t, "call", added, "FCALL", "answer", "0").expect(0, "42")

	// A node that joins by itself gets them with its first slots.
	run(t, "call", met, "CLUSTER", "MEET", "127.0.0.1", strconv.Itoa(nodes[0].Port)).expect(0)
	testproc.Eventually(t, func() error { return run(t, "check", first).check(0, "3 primaries") })
	run(t, "reshard", "--yes", first, "--from", "all", "--to", met, "--slots", "1").expect(0)
	run(t, "call", met, "FCALL", "answer", "0").expect(0, "42")

	backup := filepath.Join(t.TempDir(), "backup")
	run(t, "backup", first, backup).expect(0)
	run(t, "call", met, "FUNCTION", "FLUSH").expect(0)
	run(t, "import", "--yes", first, "--from", backup).expect(0)
	run(t, "call", met, "FCALL", "answer", "0").expect(0, "42")
}
