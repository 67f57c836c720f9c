package conncmd_test

import (
	"bufio"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestASilentClientStillGetsItsConfirmations(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.SendRaw([]byte("CLIENT REPLY OFF\nSET k v\nSUBSCRIBE ch\nPING\nUNSUBSCRIBE\nCLIENT REPLY ON\n"))
	for _, want := range []string{`["subscribe" "ch" 1]`, `["unsubscribe" "ch" 0]`, "OK"} {
		if got := c.Receive().String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestReportsShowWhatAClientHoldsAndWaitsFor(t *testing.T) {
	n := nodetest.Start(t, "--slowlog-log-slower-than", "0")
	c, waiter := n.Dial(), n.Dial()
	c.Await("CLIENT INFO", "qbuf=26 qbuf-free=0 argv-mem=10 ")
	waiter.Do("WATCH", "a", "b")
	waiter.Send("BLPOP", "list", "100")
	c.Await("CLIENT LIST", "argv-mem=12 ")
	c.Await("INFO clients", `watching_clients:1\r\nclients_in_timeout_table:1\r\ntotal_watched_keys:2\r\ntotal_blocking_keys:1\r\n`)
	if log := c.Do("SLOWLOG", "GET", "-1").String(); strings.Contains(log, "BLPOP") {
		t.Errorf("a command that still waits is in the slow log: %s", log)
	}
	c.Do("RPUSH", "list", "x")
	waiter.Receive()
	if log := c.Do("SLOWLOG", "GET", "-1").String(); strings.Count(log, `["BLPOP" "list" "100"]`) != 1 {
		t.Errorf("the slow log is %s", log)
	}
}

func TestTheACLLogShowsTheCommandThatWasSent(t *testing.T) {
	n := nodetest.Start(t)
	admin, c := n.Dial(), n.Dial()
	admin.Expect("ACL SETUSER u on nopass ~* +@all -debug +debug|anything", "OK")
	c.Do("AUTH", "u", "any")
	c.Do("MULTI")
	c.Do("INCR", "k")
	admin.Do("ACL", "SETUSER", "u", "-incr")
	c.Do("EXEC")
	admin.Await("ACL LOG 1", "cmd=exec")
	c.Do("EVAL", "return redis.call('incr', 'k')", "0")
	admin.Await("ACL LOG 1", "cmd=eval")
}

// This is what redis-cli --replica sends.
func TestAToolCanFollowTheWritesWithoutTheData(t *testing.T) {
	n := nodetest.Start(t)
	c, tool := n.Dial(), n.Dial()
	c.Do("SET", "earlier", "1")
	tool.Do("REPLCONF", "rdb-filter-only", "")
	tool.Send("SYNC")
	c.Await("INFO replication", "state=online")
	c.Do("SET", "later", "1")
	for lines := bufio.NewScanner(tool.Conn); lines.Text() != "later"; {
		if !lines.Scan() || strings.Contains(lines.Text(), "earlier") {
			t.Fatalf("read %q, %v", lines.Text(), lines.Err())
		}
	}
	c.Expect("WAIT 1 10", "0")
}
