package quorum_test

import (
	"errors"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// dawdle takes a script off its event loop.
const dawdle = " for i = 1, 2e7 do end "

func TestAcknowledgedScriptIsOnAReplica(t *testing.T) {
	s := startSoundShard(t)
	stall(t, s.members[2])
	primary, replica := s.members[0].Dial(), s.members[1].Dial()
	replica.Expect("READONLY", "OK")
	for n, prelude := range []string{"", "#!lua\n", dawdle} {
		want := strconv.Itoa(n + 1)
		if got := primary.Do("EVAL", prelude+"return redis.call('incr', KEYS[1])", "1", "{b}n").String(); got != want {
			t.Errorf("%q: got %s, want %s", prelude, got, want)
		}
		replica.Expect("GET {b}n", strconv.Quote(want))
	}
}

// Each request here runs, but gets no majority.
func TestScriptsAndTransactionsShowNothingUnconfirmed(t *testing.T) {
	s := startSoundShard(t)
	primary := s.members[0]
	admin := primary.Dial()
	count(admin, 0, 1)
	admin.Expect("CONFIG SET cluster-node-timeout 60000", "OK")
	admin.Expect("CONFIG SET busy-reply-threshold 0", "OK")
	stall(t, s.members[1:]...)

	const read, write = "return redis.call('get', KEYS[1])", "return redis.call('incr', KEYS[1])"
	waiting := map[*nodetest.Conn]string{}
	for _, r := range []struct{ command, script, want string }{
		{"EVAL", write, "UNCERTAIN"}, {"EVAL", dawdle + write, "UNCERTAIN"},
		{"EVAL", read, "TRYAGAIN"}, {"EVAL_RO", dawdle + read, "TRYAGAIN"}, {"EVAL", "#!lua flags=no-writes\n" + read, "TRYAGAIN"},
	} {
		c := primary.Dial()
		c.Send(r.command, r.script, "1", "{b}n")
		waiting[c] = r.want
	}
	for _, r := range []struct {
		queued []string
		want   string
	}{{[]string{"GET {b}n"}, "TRYAGAIN"}, {[]string{"INCR {b}n", "PUBLISH news x"}, "UNCERTAIN"}} {
		c := primary.Dial()
		c.Expect("MULTI", "OK")
		for _, command := range r.queued {
			c.Expect(command, "QUEUED")
		}
		c.Send("EXEC")
		waiting[c] = r.want
	}
	for _, calls := range []string{"eval:calls=4", "eval_ro:calls=1", "exec:calls=2"} {
		admin.Await("INFO commandstats", "cmdstat_"+calls)
	}
	admin.Expect("CONFIG SET cluster-node-timeout 500", "OK")
	for c, want := range waiting {
		expectError(t, c, want)
	}
}

func TestLosingTheMajorityDoesNotInterruptAScript(t *testing.T) {
	s := startSoundShard(t)
	primary := s.members[0]
	runner, admin := primary.Dial(), primary.Dial()
	count(admin, 0, 1)
	spin := admin.Do("SCRIPT", "LOAD", "while true do redis.call('get', KEYS[1]) end").Text
	idle := admin.Do("SCRIPT", "LOAD", "return 1").Text
	runner.Send("EVALSHA", spin, "1", "{b}n")
	testproc.Eventually(t, func() error {
		if len(primary.Engine.RunningScripts()) == 0 {
			return errors.New("the script is not running")
		}
		return nil
	})
	s.members[1].Abort()
	s.members[2].Abort()
	awaitStatus(t, primary, quorum.Status{Mode: quorum.Quorum, Members: 3, Tolerated: -1})
	admin.Send("EVALSHA", idle, "1", "f") // of another slot
	expectError(t, admin, "NOREPLICAS")
	admin.Expect("SCRIPT KILL", "OK")
}

func TestNoWriteStaysOutOfTheJournal(t *testing.T) {
	t.Parallel()
	n := nodetest.StartCluster(t, 1, append(inQuorum, "--busy-reply-threshold", "1")...)[0]
	c, looper := n.Dial(), n.Dial()
	c.Await("EXISTS k", "0")
	c.Send("EVAL", "redis.set_repl(redis.REPL_NONE) return redis.call('incr', KEYS[1])", "1", "k")
	expectError(t, c, "cannot withhold")

	// The script's write is journaled at its end, which never comes.
	looper.Send("EVAL", "redis.call('incr', KEYS[1]) while true do end", "1", "k")
	c.Await("GET k", "BUSY")
	for _, survey := range [][]string{{"DBSIZE"}, {"RANDOMKEY"}, {"SCAN", "0"}} {
		c.Send(survey...)
		expectError(t, c, "BUSY")
	}
}
