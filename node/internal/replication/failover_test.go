package replication_test

import (
	"fmt"
	"testing"

	"github.com/slotd/slotd/internal/resp"
)

func TestFailoverLosesNoWrite(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	writer, acknowledged := primary.dial(), make(chan resp.Value)
	go func() {
		var last resp.Value
		for range 1_000_000 {
			reply := writer.Do("INCR", "n")
			if reply.Err() != nil {
				break
			}
			last = reply
		}
		acknowledged <- last
	}()
	replica.Await("EXISTS n", "1")
	primary.Expect("FAILOVER", "OK")
	want := fmt.Sprintf(`"%d"`, (<-acknowledged).Int)
	replica.expectField("role", "master")
	replica.Expect("GET n", want)
	replica.Expect("SET k v", "OK")
	primary.awaitCopyOf(replica)
	primary.expectField("master_failover_state", "no-failover")
	replica.expectSyncs(0, 1)
}

// startLaggingPair returns a primary with a write that its replica is kept from.
func startLaggingPair(t *testing.T) (primary, replica *server) {
	t.Helper()
	primary = start(t)
	wire := newCable(t, primary)
	replica = startReplica(t, wire.port)
	primary.Expect("WAIT 1 0", "1")
	wire.holdAfter(0)
	primary.Expect("SET unsent 1", "OK")
	return primary, replica
}

func TestAFailoverCanBeCalledOff(t *testing.T) {
	t.Parallel()
	primary, replica := startLaggingPair(t)
	primary.Expect("FAILOVER TO 127.0.0.1 1", "-ERR FAILOVER target HOST and PORT is not a replica.")
	primary.Expect("FAILOVER FORCE", "-ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	replica.Expect("FAILOVER", "-ERR FAILOVER is not valid when server is a replica.")

	primary.Expect("FAILOVER", "OK")
	primary.expectField("master_failover_state", "waiting-for-sync")
	primary.Expect("FAILOVER", "-ERR FAILOVER already in progress.")
	primary.Expect("REPLICAOF NO ONE", "-ERR REPLICAOF not allowed while failing over.")
	primary.Expect("SYNC", "-NOMASTERLINK Can't SYNC while failing over")
	writer := primary.dial()
	writer.Send("INCR", "n")
	primary.awaitField("blocked_clients", "1")
	primary.Expect("FAILOVER ABORT", "OK")
	if got := writer.Receive().String(); got != "1" {
		t.Errorf("the held write gave %s", got)
	}

	primary.Expect("FAILOVER TIMEOUT 20", "OK")
	primary.Expect("INCR n", "2")
	primary.expectField("master_failover_state", "no-failover")
	replica.expectField("role", "slave")
}

func TestAForcedFailoverDropsWhatTheReplicaLacks(t *testing.T) {
	t.Parallel()
	primary, replica := startLaggingPair(t)
	primary.Expect(fmt.Sprintf("FAILOVER TO 127.0.0.1 %d FORCE TIMEOUT 20", replica.port), "OK")
	primary.Expect("SET k v", readOnly)
	primary.awaitCopyOf(replica)
	primary.Expect("EXISTS unsent", "0")
}

func TestAFailoverThatIsRefusedLeavesThePrimary(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	replica.Expect("PSYNC "+someID+" 1 FAILOVER", "-ERR PSYNC FAILOVER replid must match my replid.")
	replica.Expect("CONFIG SET requirepass secret", "OK")
	primary.Expect("FAILOVER", "OK")
	primary.Expect("SET k v", "OK")
	primary.expectField("role", "master")
	replica.Expect("AUTH secret", "OK")
	replica.Await("GET k", `"v"`)
	primary.expectSyncs(1, 1)
}
