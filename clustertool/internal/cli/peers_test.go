package cli

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

// As for a Job beside pods that announce NodePorts, nothing listens at the announced address.
func TestApplyNeedsNoAnnouncedAddress(t *testing.T) {
	t.Parallel()
	announced := strconv.Itoa(testproc.FreePort(t))
	var addrs []string
	for range 3 {
		node := testproc.Slotd(t, "--cluster-enabled", "yes", "--cluster-announce-ip", "127.0.0.1", "--cluster-announce-port", announced)
		addrs = append(addrs, node.Addr())
	}
	file := filepath.Join(t.TempDir(), "cluster.yaml")
	nodes := "replicas: 0\nnodes:\n- " + addrs[0] + "\n- " + addrs[1] + "\n"
	for _, text := range []string{nodes, nodes + "- " + addrs[2] + "\n"} {
		if err := os.WriteFile(file, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		run(t, "apply", "--yes", "-f", file).expect(0, "Done")
	}
	testproc.Eventually(t, func() error { return run(t, "check", addrs[0]).check(0, addrs...) })
	run(t, "call", addrs[0], "CLUSTER", "NODES").expect(0, "127.0.0.1:"+announced+"@")
}
