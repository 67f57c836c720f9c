package replication_test

import (
	"net"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestReceiptsOutlastTheirPrimary(t *testing.T) {
	t.Parallel()
	for _, preamble := range []string{"yes", "no"} {
		first := nodetest.Start(t, "--stream-idmp-duration", "5000")
		second := nodetest.Start(t, "--appendonly", "yes", "--aof-use-rdb-preamble", preamble, "--stream-idmp-maxsize", "1")
		primary, replica := first.Dial(), second.Dial()
		add := func(c *nodetest.Conn, message string) string {
			return c.Do("XADD", "s", "IDMP", "p", message, "MAXLEN", "1", "*", "f", "v").Text
		}
		ids := map[string]string{"in the snapshot": add(primary, "in the snapshot")}
		primary.Expect("XGROUP CREATE s g 0", "OK")
		primary.Do("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", ">")
		host, port, _ := net.SplitHostPort(first.Addr())
		replica.Do("REPLICAOF", host, port)
		replica.Await("XLEN s", "1")
		ids["in the journal"] = add(primary, "in the journal")
		primary.Expect("WAIT 1 0", "1")

		replica.Expect("CLIENT CAPA redirect", "OK")
		replica.Expect("XLEN s", "-REDIRECT "+first.Addr())
		replica.Expect("READONLY", "OK")
		replica.Expect("XLEN s", "1")
		replica.Expect("DEL s", "-REDIRECT "+first.Addr())

		replica.Expect("REPLICAOF NO ONE", "OK")
		replica.Expect("DEL other", "0")
		second.Restart()
		replica = second.Dial()
		for message, id := range ids {
			if again := add(replica, message); again != id {
				t.Errorf("the message %s was %s, and is now %s", message, id, again)
			}
		}
		if info := replica.Do("XINFO", "STREAM", "s").String(); !strings.Contains(info, "5000") {
			t.Errorf("the duration is lost: %s", info)
		}
	}
}
