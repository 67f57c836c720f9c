package cluster_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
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

func TestAMoveKeyByKeyRevivesNoKeyThatAJoinerLoaded(t *testing.T) {
	t.Parallel()
	owner := nodetest.StartCluster(t, 1)[0]
	c := owner.Dial()
	c.Expect("MSET b saved {b}deleted v", "OK")
	c.Expect("SAVE", "OK")
	c.Expect("SET b live", "OK")
	c.Expect("DEL {b}deleted", "1")
	dir := t.TempDir()
	if err := os.Link(filepath.Join(owner.Dir, "dump.rdb"), filepath.Join(dir, "dump.rdb")); err != nil {
		t.Fatal(err)
	}
	joiner := nodetest.StartMember(t, "--dir", dir, "--cluster-seeds", owner.Addr())
	j := joiner.Dial()
	j.Await("GET b", moved(slotB, owner))
	c.Await("CLUSTER NODES", joiner.ID())
	j.Expect("DBSIZE", "2")

	setSlot := fmt.Sprint("CLUSTER SETSLOT ", slotB)
	j.Expect(setSlot+" IMPORTING "+owner.ID(), "OK")
	c.Expect(setSlot+" MIGRATING "+joiner.ID(), "OK")
	c.Expect(fmt.Sprintf("MIGRATE 127.0.0.1 %d b 0 5000 REPLACE", joiner.Port), "OK")
	// A move that is called off and taken up again keeps what it has brought.
	j.Expect(setSlot+" STABLE", "OK")
	j.Expect(setSlot+" IMPORTING "+owner.ID(), "OK")
	j.Expect(setSlot+" NODE "+joiner.ID(), "OK")
	j.Await("MGET b {b}deleted", `["live" nil]`)

	spare := nodetest.Start(t, "--dir", dir, "--dbfilename", "leftovers-dump.rdb")
	spare.Dial().Expect("MGET b {b}deleted", `["saved" "v"]`)
}
