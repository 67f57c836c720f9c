package cli

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

// The emptied primary becomes a replica of the other shard, whose slots its own journal must not claim.
func TestABackupGoesOnAfterAShardHasGivenUpItsLastSlots(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 2, "0"), t.TempDir()
	addr := nodes[0].Addr()
	write(t, addr, "SET {a}moves 1; SET {b}stays 1")
	follower := follow(t, addr, folder)
	run(t, "reshard", addr, "--to", addr, "--range", "8192-16383", "--yes").expect(0)
	follower.await("Cannot follow "+nodes[1].Addr(), 1)
	write(t, addr, "SET {a}later 1")
	want, until := stateOf(t, nodes...), moment()
	follower.stop()

	run(t, "restore", addr, "--from", folder, "--until", until, "--flush", "--yes").expect(0, "Restored 3 keys")
	expectState(t, "after the move", stateOf(t, nodes...), want)
}

func TestANewBaseFollowsAShardThatIsLostWithKeys(t *testing.T) {
	t.Parallel()
	node, lost, folder := startShards(t, 1, "0")[0], testproc.Slotd(t, backupFlags...), t.TempDir()
	addr := node.Addr()
	run(t, "add-node", lost.Addr(), addr, "--yes").expect(0)
	follower := follow(t, addr, folder)
	lostID := sendAll(t, lost.Addr(), "CLUSTER MYID")
	sendAll(t, lost.Addr(), "CLUSTER SETSLOT 15495 IMPORTING "+sendAll(t, addr, "CLUSTER MYID")+"; ASKING; SET {a}asked 1")
	awaitStored(t, folder, moment())
	lost.Kill()
	sendAll(t, addr, "CLUSTER FORGET "+lostID+"; SET k 1")
	follower.await("the shard left the cluster", 1).await("Saved a base", 2)
	until := moment()
	if follower.stop(); strings.Count(follower.String(), "Saved a base") != 2 {
		t.Error("one gap has led to several bases")
	}
	run(t, "restore", addr, "--from", folder, "--until", until, "--flush", "--yes").expect(0, "Restored 1 key")
}
