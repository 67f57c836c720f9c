//go:build peers

package replication_test

import (
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func startRedis(t *testing.T, args ...string) *server {
	t.Helper()
	redis := testproc.Redis(t, append([]string{"--repl-diskless-sync-delay", "0"}, args...)...)
	return &server{Conn: nodetest.Dial(t, "tcp", redis.Addr()), t: t, port: redis.Port}
}

// startWitness returns a Redis that follows another directly. It shows what a
// replica should hold, which is not quite what Redis 7.0 holds as a primary:
// that leaves a group's count of entries read out of its stream.
func startWitness(t *testing.T, of *server) *server {
	t.Helper()
	witness := startRedis(t)
	witness.follow(of.port)
	witness.awaitState(of)
	return witness
}

func TestAChainThroughRedis(t *testing.T) {
	for name, settings := range map[string][]string{
		"through files":   {"--repl-diskless-sync", "no", "--repl-diskless-load", "disabled"},
		"through sockets": {"--repl-diskless-sync", "yes", "--repl-diskless-load", "swapdb"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, last := startRedis(t, settings...), startRedis(t, settings...)
			first.work(11, 3000)
			witness := startWitness(t, first)
			upper := newCable(t, first)
			middle := startReplica(t, upper.port)
			lower := newCable(t, middle)
			last.follow(lower.port)
			settle := func() {
				t.Helper()
				witness.awaitState(first)
				middle.awaitCopyOf(witness)
				last.awaitCopyOf(witness)
			}
			settle()
			first.work(12, 3000)
			settle()

			upper.unplug()
			lower.unplug()
			first.work(13, 300)
			upper.plugIn()
			lower.plugIn()
			settle()
			first.expectSyncs(2, 1)
			middle.expectSyncs(1, 1)
			first.Expect("SET k v", "OK")
			first.Expect("WAIT 2 0", "2")
		})
	}
}

func TestRedisFollowsEveryEffect(t *testing.T) {
	primary, replica := start(t), startRedis(t)
	primary.work(14, 3000)
	replica.follow(primary.port)
	replica.awaitCopyOf(primary)
	primary.work(15, 10_000)
	primary.Expect("SET k v", "OK")
	primary.Expect("WAIT 1 0", "1")
	replica.awaitCopyOf(primary)
	replica.expectField("unexpected_error_replies", "0")
}

func TestFailoverToRedisAndBack(t *testing.T) {
	ours, theirs := start(t), startRedis(t)
	theirs.follow(ours.port)
	theirs.awaitState(ours)
	witness := startWitness(t, theirs)
	for i, pair := range [][2]*server{{ours, theirs}, {theirs, ours}} {
		primary, replica := pair[0], pair[1]
		primary.work(uint64(16+i), 300)
		replica.Expect("CONFIG RESETSTAT", "OK")
		primary.Expect("FAILOVER TO 127.0.0.1 "+strconv.Itoa(replica.port), "OK")
		replica.awaitField("role", "master")
		replica.work(uint64(18+i), 300)
		primary.awaitState(replica)
		witness.awaitState(replica)
		if err := ours.dataset().Compare(witness.dataset()); err != nil {
			t.Fatal(err)
		}
		replica.expectField("sync_full", "0")
	}
}

func TestRedisCLIFetchesASnapshot(t *testing.T) {
	source := start(t)
	source.work(20, 1000)
	dir := t.TempDir()
	for option, file := range map[string]string{"--rdb": "dump.rdb", "--functions-rdb": "functions.rdb"} {
		cli := exec.CommandContext(t.Context(), testproc.Peer(t, "redis-cli"), "-p", strconv.Itoa(source.port), option, filepath.Join(dir, file))
		if output, err := cli.CombinedOutput(); err != nil || !strings.Contains(string(output), "success") {
			t.Fatalf("redis-cli %s: %v: %s", option, err, output)
		}
	}
	if err := source.dataset().Compare(startRedis(t, "--dir", dir).dataset()); err != nil {
		t.Error(err)
	}
	startRedis(t, "--dir", dir, "--dbfilename", "functions.rdb").Expect("DBSIZE", "0")
	source.expectField("repl_backlog_active", "0")
}

// Redis sends a renamed command under its new name.
func TestRedisCannotFailOverToAHaltedReplica(t *testing.T) {
	t.Parallel()
	primary := startRedis(t, "--rename-command", "APPEND", "NOVEL")
	replica := startReplica(t, primary.port)
	primary.Expect("SET k before", "OK")
	primary.Expect("WAIT 1 0", "1")
	primary.Expect("NOVEL k after", "11")
	primary.Expect("WAIT 1 200", "0")
	replica.awaitField("replica_halted", "1")
	primary.awaitField("connected_slaves", "0")
	primary.Expect("FAILOVER", "-ERR FAILOVER requires connected replicas.")
	replica.Expect("GET k", `"before"`)
	primary.expectSyncs(1, 0)
}
