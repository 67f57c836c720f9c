package scriptcmd_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestScriptsAreJournaledAsTheirEffects(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c := n.Dial()
	c.Expect("SADD set only", "1")
	for _, e := range []struct{ script, want string }{
		{"return redis.call('get', 'k')", ""},
		{"redis.call('set', 'k', 1 + 1)", "set k 2"},
		{"redis.call('set', 'k', redis.call('spop', 'set'))", "MULTI; SREM set only; set k only; EXEC"},
		{"redis.call('incr', 'n') error('stop')", "incr n"},
		{"redis.call('incr', 'n')" + dawdle + "redis.call('decr', 'n')", "MULTI; incr n; decr n; EXEC"},
		{"redis.set_repl(redis.REPL_NONE) redis.call('incr', 'own') redis.set_repl(redis.REPL_ALL) redis.call('incr', 'n')", "incr n"},
	} {
		sha := c.Do("SCRIPT", "LOAD", e.script).Text
		if got := n.Effects(c, "EVALSHA "+sha+" 0"); !strings.EqualFold(got, e.want) {
			t.Errorf("%s: got %q, want %q", e.script, got, e.want)
		}
	}
}

func TestReplicaGetsWhatARandomScriptDid(t *testing.T) {
	n := nodetest.Start(t)
	c, replica := n.Dial(), startReplica(t, n.Port)
	expect(t, c, "1", eval(`for db = 0, 2 do
		redis.call('select', db)
		redis.call('set', 'time', redis.call('time')[2], 'ex', 1000)
		redis.call('xadd', 'stream', '*', 'n', math.random())
	end return 1`)...)
	replica.Await("DEBUG DIGEST", c.Do("DEBUG", "DIGEST").Text)
	expect(t, replica, "1", eval("return redis.call('xlen', 'stream')")...)
	expect(t, replica, "READONLY", eval("return redis.call('del', 'stream')")...)
}

func TestFunctionsSurviveARestart(t *testing.T) {
	for name, how := range map[string]struct {
		save, settings string
	}{
		"snapshot":      {"SAVE", ""},
		"reload":        {"DEBUG RELOAD", ""},
		"AOF":           {"PING", "--appendonly yes --appendfsync always"},
		"rewritten AOF": {"BGREWRITEAOF", "--appendonly yes"},
		"AOF of no RDB": {"BGREWRITEAOF", "--appendonly yes --aof-use-rdb-preamble no"},
	} {
		t.Run(name, func(t *testing.T) {
			n := nodetest.Start(t, strings.Fields(how.settings)...)
			c := n.Dial()
			expect(t, c, "kept", "FUNCTION", "LOAD", library("kept", "old"))
			expect(t, c, "kept", "FUNCTION", "LOAD", "REPLACE", library("kept", "new"))
			expect(t, c, "gone", "FUNCTION", "LOAD", library("gone", ""))
			c.Expect("FUNCTION DELETE gone", "OK")
			c.Expect("FLUSHALL", "OK")
			if err := c.Do(strings.Fields(how.save)...).Err(); err != nil {
				t.Fatal(err)
			}
			c.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
			n.Restart()
			c = n.Dial()
			c.Expect("FCALL kept 0", `"new"`)
			expect(t, c, "Function not found", "FCALL", "gone", "0")
		})
	}
}

func TestFunctionsReachAReplicaThatJoinsAndFollowChanges(t *testing.T) {
	primary := nodetest.StartCluster(t, 1)[0]
	c := primary.Dial()
	expect(t, c, "early", "FUNCTION", "LOAD", library("early", "from the snapshot"))
	replica := primary.AddReplica().Dial()
	replica.Expect("FCALL_RO early 0", `"from the snapshot"`)
	expect(t, replica, "READONLY", "FUNCTION", "FLUSH")

	expect(t, c, "late", "FUNCTION", "LOAD", library("late", "from the stream"))
	replica.Await("FCALL_RO late 0", "from the stream")
	payload := c.Do("FUNCTION", "DUMP").Text
	c.Expect("FUNCTION FLUSH", "OK")
	replica.Await("FCALL_RO early 0", "Function not found")
	expect(t, c, "OK", "FUNCTION", "RESTORE", payload)
	replica.Await("FCALL_RO early 0", "from the snapshot")
}

func TestAWriteThatDependsOnAWithheldOneDoesNotStopTheStart(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	for round := range 2 {
		c := n.Dial()
		expect(t, c, "OK", eval("redis.set_repl(redis.REPL_NONE) return redis.call('set', 'own', 1)")...)
		c.Expect("RENAME own renamed", "OK")
		c.Expect("INCR n", strconv.Itoa(round+1))
		if err := n.TryRestart("--propagation-error-behavior", "panic"); err == nil || !strings.Contains(err.Error(), "no such key") {
			t.Errorf("with panic the start gives %v", err)
		}
		n.Restart("--propagation-error-behavior", "ignore")
		c = n.Dial()
		c.Expect("MGET own n", `[nil "`+strconv.Itoa(round+1)+`"]`)
		c.Do("BGREWRITEAOF")
		c.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
	}
}
