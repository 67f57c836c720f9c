package conncmd_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestNewConnectionsMustLogIn(t *testing.T) {
	n := nodetest.Start(t, "--requirepass", "sesame")
	c := n.Dial()
	c.Expect("CLIENT LIST", "-NOAUTH Authentication required.")
	for _, guess := range []string{"", "sesam", "sesame\x00", "SESAME"} {
		if reply := c.Do("AUTH", guess); !strings.HasPrefix(reply.Text, "WRONGPASS") {
			t.Errorf("AUTH %q: %s", guess, reply)
		}
	}
	// The name is bad, so the right password must not take effect either.
	if reply := c.Do("HELLO", "3", "AUTH", "default", "sesame", "SETNAME", "a b"); reply.Err() == nil {
		t.Errorf("got %s", reply)
	}
	c.Expect("PING", "-NOAUTH Authentication required.")
	c.Do("HELLO", "3", "AUTH", "default", "sesame", "SETNAME", "me")
	c.Expect("CLIENT GETNAME", `"me"`)
}

func TestKillByAddress(t *testing.T) {
	n := nodetest.Start(t)
	operator, victim, bystander := n.Dial(), n.Dial(), n.Dial()
	victim.Send("BLPOP", "q", "0")
	operator.Await("CLIENT LIST", "flags=b")
	operator.Expect("CLIENT KILL "+victim.LocalAddr().String(), "OK")
	operator.Expect("CLIENT KILL "+victim.LocalAddr().String(), "-ERR No such client")
	if reply, err := victim.TryReceive(); err == nil {
		t.Errorf("the killed client got %s", reply)
	}
	bystander.Expect("PING", "PONG")
}

func TestAKilledClientIsServedNoElement(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "1")
	operator, victim := n.Dial(), n.Dial()
	victim.Send("BLPOP", "q", "0")
	operator.Await("CLIENT LIST", "flags=b")
	operator.SendRaw([]byte("CLIENT KILL " + victim.LocalAddr().String() + "\r\nRPUSH q x\r\n"))
	operator.Receive()
	operator.Receive()
	operator.Expect("LRANGE q 0 -1", `["x"]`)
}

func TestASecondPauseCannotShortenTheFirst(t *testing.T) {
	n := nodetest.Start(t)
	operator, writer := n.Dial(), n.Dial()
	id := writer.Do("CLIENT", "ID").String()
	operator.Expect("CLIENT PAUSE 1000000 WRITE", "OK")
	operator.Expect("CLIENT PAUSE 0 WRITE", "OK")
	writer.Send("SET", "k", "v")
	operator.Await("CLIENT LIST ID "+id, "flags=b")
	operator.Expect("DEBUG SLEEP 0.02", "OK")
	operator.Expect("CLIENT UNBLOCK "+id, "0")
	operator.Expect("EXISTS k", "0")
	operator.Expect("CLIENT UNPAUSE", "OK")
	if reply := writer.Receive().String(); reply != "OK" {
		t.Errorf("the held write got %s", reply)
	}
}

func TestNoKeyIsDeletedDuringAPause(t *testing.T) {
	c := nodetest.Start(t).Dial()
	for _, step := range []string{"MULTI", "SET k v PX 1", "CLIENT PAUSE 1000000 WRITE", "EXEC"} {
		c.Do(strings.Fields(step)...)
	}
	c.Await("GET k", "nil")
	c.Expect("DBSIZE", "1")
	c.Expect("CLIENT UNPAUSE", "OK")
	c.Await("DBSIZE", "0")
}

func TestNoTouchLeavesTheUseCounter(t *testing.T) {
	c := nodetest.Start(t, "--maxmemory-policy", "allkeys-lfu", "--lfu-log-factor", "0", "--lfu-decay-time", "0").Dial()
	c.Expect("SET k v", "OK")
	c.Expect("CLIENT NO-TOUCH ON", "OK")
	c.Expect("GET k", `"v"`)
	c.Expect("OBJECT FREQ k", "5")
	c.Expect("CLIENT NO-TOUCH OFF", "OK")
	c.Expect("GET k", `"v"`)
	c.Expect("OBJECT FREQ k", "6")
}

func TestClientListIsBounded(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("CLIENT SETNAME "+strings.Repeat("x", 16<<10+1), "-ERR Client names cannot be longer than 16384 bytes.")
	id := c.Do("CLIENT", "ID").String()
	if lines := c.Do("CLIENT", "LIST", "ID", id, id, id).Text; strings.Count(lines, "\n") != 1 {
		t.Errorf("got %s", lines)
	}
}

func TestClusterMode(t *testing.T) {
	c := nodetest.Start(t, "--cluster-enabled", "yes").Dial()
	c.Expect("SELECT 0", "OK")
	c.Expect("SELECT 1", "-ERR SELECT is not allowed in cluster mode")
	c.Await("HELLO", `"mode" "cluster"`)
	c.Await("INFO", `redis_mode:cluster\r\n`)
	c.Await("INFO", `cluster_enabled:1\r\n`)
}
