package cluster_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAPeerThatRedisHadLostIsNeitherOfferedNorAwaited(t *testing.T) {
	dir, self, lost := t.TempDir(), strings.Repeat("a", 40), strings.Repeat("b", 40)
	file := self + " :0@0 myself,master - 0 0 1 connected 0-16383\n" +
		lost + " :0@0 slave,fail,noaddr " + self + " 1 1 1 disconnected\nvars currentEpoch 1 lastVoteEpoch 0\n"
	if err := os.WriteFile(filepath.Join(dir, "nodes.conf"), []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	c := nodetest.StartMember(t, "--dir", dir, "--cluster-node-timeout", "600000").Dial()
	c.Await("HSETEX h EX 100 FIELDS 1 f v", "1")
	c.Await("CLUSTER NODES", lost+" :0@0 slave,fail,noaddr "+self)
	for _, subcommand := range []string{"SLOTS", "SHARDS"} {
		if got := c.Do("CLUSTER", subcommand).String(); strings.Contains(got, lost) || !strings.Contains(got, self) {
			t.Errorf("CLUSTER %s: %s", subcommand, got)
		}
	}
}
