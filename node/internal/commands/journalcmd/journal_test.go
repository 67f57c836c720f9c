package journalcmd_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAFollowerIsNoReplica(t *testing.T) {
	n := nodetest.StartCluster(t, 1)[0]
	c, follower := n.Dial(), n.Dial()
	follower.Await("JOURNAL FOLLOW END", `history`)
	c.Expect("SET a 1", "OK")
	follower.Send("REPLCONF", "ACK", "99999")
	c.Expect("WAIT 1 50", "0")
	c.Await("INFO replication", "connected_followers:1")
	c.Await("INFO replication", "connected_slaves:0")
	c.Expect("CONFIG SET min-replicas-to-write 1", "OK")
	c.Await("SET a 2", "NOREPLICAS")
}

func TestACutIsRefusedOnceWritesHaveGoneOn(t *testing.T) {
	n := nodetest.StartCluster(t, 1)[0]
	c, writer, cut := n.Dial(), n.Dial(), "JOURNAL CUT "+strings.Repeat("a", 40)
	c.Await("JOURNAL HOLD 0", "0-16383")
	refused := func(command, want string) {
		t.Helper()
		if got := c.Do(strings.Fields(command)...).Text; !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", command, got, want)
		}
	}
	refused(cut, "needs a JOURNAL HOLD")
	refused("JOURNAL HOLD 1001", "out of range")
	c.Do("JOURNAL", "HOLD", "20")
	writer.Expect("SET a 1", "OK") // the hold ends by itself
	refused(cut, "the hold has run out")
	c.Do("JOURNAL", "HOLD", "1")
	if reply := c.Do(strings.Fields(cut)...); reply.Int == 0 {
		t.Errorf("without a write the cut gets %v", reply)
	}
}
