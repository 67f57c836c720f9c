//go:build peers

package scriptcmd_test

import (
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestFunctionsOfRedisAreLoaded(t *testing.T) {
	redis := testproc.Redis(t, "--appendonly", "yes", "--repl-diskless-sync-delay", "0")
	theirs := nodetest.Dial(t, "tcp", redis.Addr())
	expect(t, theirs, "early", "FUNCTION", "LOAD", library("early", "one"))
	theirs.Do("BGREWRITEAOF")
	theirs.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
	replica := startReplica(t, redis.Port)
	expect(t, theirs, "late", "FUNCTION", "LOAD", library("late", "two"))
	replica.Await("FCALL_RO late 0", "two")
	restored := nodetest.Start(t).Dial()
	expect(t, restored, "OK", "FUNCTION", "RESTORE", theirs.Do("FUNCTION", "DUMP").Text)
	theirs.Expect("SAVE", "OK")
	redis.Stop()

	for _, c := range []*nodetest.Conn{
		replica, restored, nodetest.Start(t, "--dir", redis.Dir).Dial(), nodetest.Start(t, "--dir", redis.Dir, "--appendonly", "yes").Dial(),
	} {
		c.Expect("FCALL_RO early 0", `"one"`)
		c.Expect("FCALL_RO late 0", `"two"`)
	}
}

func TestRedisFollowsFunctionsAndScripts(t *testing.T) {
	n := nodetest.Start(t)
	ours := n.Dial()
	expect(t, ours, "early", "FUNCTION", "LOAD", library("early", "one"))
	theirs := nodetest.Dial(t, "tcp", testproc.Redis(t, "--replicaof", "127.0.0.1", strconv.Itoa(n.Port)).Addr())
	theirs.Await("FCALL_RO early 0", "one")
	expect(t, ours, "late", "FUNCTION", "LOAD", library("late", "two"))
	expect(t, ours, "2", eval("redis.call('incr', 'n') return redis.call('incr', 'n')")...)
	theirs.Await("GET n", "2")
	theirs.Expect("FCALL_RO late 0", `"two"`)
}
