package replication_test

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/slotd/slotd/node/internal/config"
)

func TestAReplicaResumesAfterACut(t *testing.T) {
	t.Parallel()
	primary := start(t)
	wire := newCable(t, primary)
	replica := startReplica(t, wire.port)
	primary.Expect("SELECT 5", "OK")
	primary.Expect("INCR n", "1")
	replica.awaitState(primary)

	wire.unplug()
	replica.awaitField("master_link_status", "down")
	primary.Expect("INCR n", "2") // with no SELECT before it
	wire.plugIn()
	replica.awaitCopyOf(primary)
	primary.expectSyncs(1, 1)
}

func TestClientKillCutsALinkFromEitherEnd(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	primary.Expect("CLIENT KILL TYPE replica", "1")
	primary.Expect("INCR n", "1")
	replica.awaitCopyOf(primary)
	replica.Expect("CLIENT KILL TYPE master", "1")
	primary.Expect("INCR n", "2")
	replica.awaitCopyOf(primary)
	primary.expectSyncs(1, 2)
}

func TestHalfATransactionDoesNotCount(t *testing.T) {
	t.Parallel()
	primary := start(t)
	wire := newCable(t, primary)
	replica := startReplica(t, wire.port)
	primary.Expect("SET before 1", "OK")
	replica.awaitState(primary)
	before := replica.offset()

	half := len(encode("MULTI", "INCR a")) + 3
	wire.holdAfter(half)
	primary.SendRaw(encode("MULTI", "INCR a", "INCR b", "EXEC"))
	for range 4 {
		primary.Receive()
	}
	replica.awaitField("slave_read_repl_offset", strconv.Itoa(before+half))
	replica.expectField("slave_repl_offset", strconv.Itoa(before))
	replica.Expect("EXISTS a b", "0")

	wire.unplug()
	wire.plugIn()
	replica.awaitCopyOf(primary)
	primary.expectSyncs(1, 1)
}

func TestAReplicaBeyondTheBacklogSyncsFully(t *testing.T) {
	t.Parallel()
	primary := start(t, "--repl-backlog-size", "100kb")
	wire := newCable(t, primary)
	replica := startReplica(t, wire.port)
	wire.unplug()
	primary.awaitField("connected_slaves", "0")
	primary.fill("key", 2)
	primary.expectField("repl_backlog_histlen", "102400")
	wire.plugIn()
	replica.awaitCopyOf(primary)
	primary.expectSyncs(2, 0)
	primary.expectField("sync_partial_err", "1")
}

// Writes made without a backlog leave the offset as it was, so the ID must change.
func TestTheBacklogExpires(t *testing.T) {
	t.Parallel()
	primary := start(t, "--repl-backlog-ttl", "1")
	wire := newCable(t, primary)
	replica := startReplica(t, wire.port, "--repl-backlog-ttl", "1")
	wire.unplug()
	primary.awaitField("repl_backlog_active", "0")
	replica.expectField("repl_backlog_active", "1")
	primary.Expect("SET untracked 1", "OK")
	startReplica(t, primary.port)
	wire.plugIn()
	replica.awaitCopyOf(primary)
}

func TestEveryoneResumesAfterAPromotion(t *testing.T) {
	t.Parallel()
	old, promoted := startPair(t)
	sibling, child := startReplica(t, old.port), startReplica(t, promoted.port)
	old.work(5, 300)
	for _, s := range []*server{promoted, sibling, child} {
		s.awaitState(old)
	}
	promoted.Expect("CONFIG RESETSTAT", "OK")
	promoted.Expect("REPLICAOF NO ONE", "OK")
	promoted.expectField("master_replid2", old.field("master_replid"))
	promoted.expectField("second_repl_offset", strconv.Itoa(old.offset()+1))
	promoted.work(6, 300)
	sibling.follow(promoted.port)
	old.follow(promoted.port)
	for _, s := range []*server{old, sibling, child} {
		s.awaitCopyOf(promoted)
	}
	promoted.expectSyncs(0, 3)
}

func TestAPrimaryThatWentOnAloneSyncsFully(t *testing.T) {
	t.Parallel()
	old, promoted := startPair(t)
	promoted.Expect("REPLICAOF NO ONE", "OK")
	promoted.Expect("SET a 1", "OK")
	promoted.Expect("SET b 1", "OK")
	// Sentinel reconfigures a node inside a transaction.
	old.Expect("MULTI", "OK")
	old.Expect("SET c 1", "QUEUED")
	old.Expect("REPLICAOF 127.0.0.1 "+strconv.Itoa(promoted.port), "QUEUED")
	old.Expect("EXEC", "[OK OK]")
	old.awaitCopyOf(promoted)
	promoted.expectSyncs(1, 0)
}

func TestAReplicaResumesAfterItsRestart(t *testing.T) {
	t.Parallel()
	ends := map[string]func(primary, replica *server){
		"shutdown": func(_, replica *server) {
			if err := replica.node.Shutdown(config.ShutdownSave); err != nil {
				replica.t.Fatal(err)
			}
		},
		"crash after a save": func(primary, replica *server) {
			replica.Expect("SAVE", "OK")
			primary.Do("INCR", "n")
			replica.awaitState(primary)
		},
		"crash with an AOF": func(primary, replica *server) {
			replica.Expect("CONFIG SET appendonly yes", "OK")
			primary.Do("INCR", "n")
			primary.Expect("WAITAOF 0 1 0", "[0 1]")
		},
	}
	for name, end := range ends {
		// A cluster's replica starts as a primary, and is then told whom to follow.
		for _, toldLater := range []bool{false, true} {
			t.Run(name+"/told later "+strconv.FormatBool(toldLater), func(t *testing.T) {
				t.Parallel()
				primary, replica := startPair(t)
				primary.Expect("SELECT 7", "OK")
				primary.Expect("INCR n", "1")
				replica.awaitState(primary)
				end(primary, replica)
				aof := map[bool]string{true: "yes", false: "no"}[replica.node.Config.Get().AppendOnly]
				replica.node.Abort()
				primary.Do("INCR", "n")
				if toldLater {
					replica.restart("--appendonly", aof, "--replicaof", "no one")
					replica.follow(primary.port)
				} else {
					replica.restart("--appendonly", aof)
				}
				replica.awaitCopyOf(primary)
				primary.expectSyncs(1, 1)
			})
		}
	}
}

func TestReplicasResumeAfterTheirPrimaryRestarts(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	primary.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	primary.Expect("SELECT 2", "OK")
	primary.Expect("SET brief 1 PX 1", "OK")
	replica.Expect("SELECT 2", "OK")
	replica.Await("DBSIZE", "1")
	replica.Await("EXISTS brief", "0")
	if err := primary.node.Shutdown(config.ShutdownSave); err != nil {
		t.Fatal(err)
	}
	primary.restart()
	primary.Expect("SET k v", "OK")
	replica.Await("DBSIZE", "0")
	replica.awaitCopyOf(primary)
	primary.expectSyncs(0, 1)
}

// The restarted primary reaches the replica's offset with other writes.
func TestAPrimaryThatLostWritesDoesNotReuseItsHistory(t *testing.T) {
	t.Parallel()
	primary := start(t)
	wire := newCable(t, primary)
	replica := startReplica(t, wire.port)
	primary.Expect("SAVE", "OK")
	primary.Expect("SET lost 1", "OK")
	replica.awaitState(primary)
	wire.unplug()
	primary.restart()
	primary.Expect("SET made 1", "OK")
	primary.expectField("master_repl_offset", strconv.Itoa(replica.offset()))
	wire.plugIn()
	replica.awaitCopyOf(primary)
	primary.expectSyncs(1, 0)
}

func TestAResumedStreamIsLoggedInItsDatabase(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	primary.Expect("SELECT 7", "OK")
	primary.Expect("INCR n", "1")
	replica.awaitState(primary)
	replica.Expect("SAVE", "OK")
	replica.restart("--appendonly", "yes", "--replicaof", "no one")
	replica.follow(primary.port)
	primary.Expect("INCR n", "2") // with no SELECT before it
	primary.Expect("WAITAOF 0 1 0", "[0 1]")
	primary.expectSyncs(1, 1)

	replica.restart("--appendonly", "yes", "--replicaof", "no one")
	replica.Expect("SELECT 7", "OK")
	replica.Expect("GET n", `"2"`)
}

func TestAnUnwrittenAOFFileLeavesTheStreamInItsDatabase(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t, "--appendonly", "yes")
	primary.Expect("SELECT 7", "OK")
	primary.Expect("INCR n", "1")
	primary.Expect("WAITAOF 1 1 0", "[1 1]")
	replica.node.Abort()

	// A power cut came just after a rewrite had listed its new file.
	folder := filepath.Join(replica.node.Dir, "appendonlydir")
	manifest, err := os.ReadFile(filepath.Join(folder, "appendonly.aof.manifest"))
	manifest = append(manifest, "file appendonly.aof.99.incr.aof seq 99 type i\n"...)
	if err := errors.Join(err, os.WriteFile(filepath.Join(folder, "appendonly.aof.manifest"), manifest, 0o600),
		os.WriteFile(filepath.Join(folder, "appendonly.aof.99.incr.aof"), make([]byte, 30), 0o600)); err != nil {
		t.Fatal(err)
	}
	primary.Expect("INCR n", "2")
	replica.restart()
	replica.awaitCopyOf(primary)
	primary.expectSyncs(1, 1)
}
