package cluster_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/nodetest"
)

func TestLoadedKeysClaimNothingForANodeWithSeeds(t *testing.T) {
	owner := nodetest.StartCluster(t, 1)[0]
	c := owner.Dial()
	c.Expect("SET b saved", "OK")
	c.Expect("SAVE", "OK")
	c.Expect("SET b live", "OK")
	startFromCopy := func(args ...string) *nodetest.Conn {
		dir := t.TempDir()
		if err := os.Link(filepath.Join(owner.Dir, "dump.rdb"), filepath.Join(dir, "dump.rdb")); err != nil {
			t.Fatal(err)
		}
		return nodetest.StartMember(t, append(args, "--dir", dir, "--cluster-require-full-coverage", "no")...).Dial()
	}

	joiner := startFromCopy("--cluster-seeds", fmt.Sprint("127.0.0.1:", testproc.FreePort(t)))
	startFromCopy().Await("GET b", "saved") // a lone node does claim them
	time.Sleep(100 * time.Millisecond)      // time to go wrong
	joiner.Expect("CLUSTER SLOTS", "[]")
	joiner.Expect("CONFIG SET cluster-seeds "+owner.Addr(), "OK")
	joiner.Await("GET b", moved(slotB, owner))
	c.Await("GET b", "live")
}
