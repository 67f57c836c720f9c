package replication_test

import (
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/vfs/memfs"
)

// startUnrewritable returns a replica whose AOF no rewrite can replace, as if each were cut short by a crash.
func startUnrewritable(t *testing.T, args ...string) (primary, replica *server) {
	t.Helper()
	primary, replica = start(t), start(t)
	disk := memfs.New(replica.node.Dir)
	replica.node.Files = disk
	replica.restart(append(args, "--appendonly", "yes", "--appendfsync", "always", "--replica-read-only", "no")...)
	replica.follow(primary.port)
	primary.Expect("SET theirs 1", "OK")
	primary.Expect("WAITAOF 0 1 0", "[0 1]")
	replica.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
	disk.SetHook(func(op memfs.Op, path string) error {
		if op == memfs.Create && strings.Contains(path, ".base.") {
			return syscall.EMFILE
		}
		return nil
	})
	return primary, replica
}

func TestAPromotedReplicaStartsAgainWithoutARewrite(t *testing.T) {
	t.Parallel()
	// With panic, no command of the AOF may fail.
	primary, replica := startUnrewritable(t, "--propagation-error-behavior", "panic")
	replica.Expect("SET own 41", "OK")
	replica.Expect("DEL theirs", "1")
	replica.Expect("EVAL redis.call('SELECT',3)redis.call('SADD','set','a')return(redis.call('SADD','set','b')) 0", "1")
	primary.Expect("SET later 1", "OK")
	replica.Await("GET later", `"1"`)
	replica.Expect("REPLICAOF NO ONE", "OK")
	replica.Expect("RENAME own renamed", "OK")
	replica.Expect("INCR renamed", "42")
	replica.Expect("RPUSH theirs x", "1")
	want := replica.dataset()
	replica.restart()
	if err := replica.dataset().Compare(want); err != nil {
		t.Error(err)
	}
}

func TestAReplicasOwnWritesDoNotMoveItsOffset(t *testing.T) {
	t.Parallel()
	primary, replica := startUnrewritable(t)
	primary.Expect("SELECT 2", "OK")
	for n := range 3 {
		replica.Expect("INCR own", strconv.Itoa(n+1))
		primary.Expect("INCR n", strconv.Itoa(n+1))
		primary.Expect("WAITAOF 0 1 0", "[0 1]")
	}
	replica.Expect("INCR own", "4")
	replica.restart("--replicaof", "127.0.0.1 "+strconv.Itoa(primary.port))
	primary.Expect("INCR n", "4")
	replica.awaitState(primary)
	primary.expectSyncs(1, 1)
	replica.Expect("GET own", `"4"`)
	replica.Expect("SELECT 2", "OK")
	replica.Expect("GET n", `"4"`)
}

func TestAFailedCommandSuspendsNeitherTheAOFNorTheNextStart(t *testing.T) {
	t.Parallel()
	primary, replica := startUnrewritable(t)
	replica.Expect("SET clash text", "OK")
	primary.Expect("RPUSH clash x", "1")
	replica.awaitField("unexpected_error_replies", "1")
	replica.Expect("REPLICAOF NO ONE", "OK")
	replica.Expect("APPEND clash !", "5")
	replica.restart()
	replica.Expect("GET clash", `"text!"`)
}

func TestWhatAReplicaEvictsIsLogged(t *testing.T) {
	t.Parallel()
	_, replica := startUnrewritable(t, "--replica-ignore-maxmemory", "no", "--maxmemory-policy", "allkeys-random")
	replica.Expect("CONFIG SET maxmemory 1", "OK")
	replica.Await("EXISTS theirs", "0")
	replica.Expect("CONFIG SET maxmemory 0", "OK")
	replica.Expect("REPLICAOF NO ONE", "OK")
	replica.Expect("RPUSH theirs x", "1")
	replica.restart()
	replica.Expect("LLEN theirs", "1")
}

func TestAnIrregularStreamDoesNotSpoilTheAOF(t *testing.T) {
	t.Parallel()
	file := snapshotOf(t)
	for _, odd := range []string{"\n", "PING\r\n", string(encode("EXEC")), string(encode("MULTI", "MULTI", "EXEC")), string(encode("MULTI", "DISCARD"))} {
		replica := start(t, "--appendonly", "yes")
		socket, _ := followScript(replica).answer(withLength(file))
		replica.awaitField("master_link_status", "up")
		replica.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
		_, _ = socket.Write(append([]byte(odd), encode("SET k v")...))
		replica.Await("GET k", `"v"`)
		if err := replica.node.Shutdown(0); err != nil {
			t.Fatal(err)
		}
		replica.restart()
		replica.Expect("GET k", `"v"`)
	}
}
