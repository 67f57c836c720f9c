package replication_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

func TestWaitCountsOnlyReplicasThatHaveTheWrites(t *testing.T) {
	t.Parallel()
	primary, near := startPair(t)
	wire := newCable(t, primary)
	far := startReplica(t, wire.port)
	primary.Expect("WAIT 2 0", "2")
	wire.holdAfter(0)
	primary.Expect("SET k v", "OK")
	primary.Expect("WAIT 1 0", "1")
	near.Expect("GET k", `"v"`)
	primary.Expect("WAIT 2 20", "1")

	primary.Send("WAIT", "2", "0")
	primary.dial().Await("INFO clients", "blocked_clients:1")
	wire.flow()
	if got := primary.Receive().String(); got != "2" {
		t.Errorf("WAIT gave %s", got)
	}
	far.Expect("GET k", `"v"`)
}

// The write precedes the journal, so its position is zero, which any offset reaches.
func TestWaitDoesNotCountAReplicaThatHasYetToLoad(t *testing.T) {
	t.Parallel()
	primary := start(t)
	primary.Expect("SET k v", "OK")
	primary.dial().Send("PSYNC", "?", "-1")
	primary.Await("INFO replication", "state=online")
	primary.Expect("WAIT 1 20", "0")
}

func TestAMemberThatConnectsAgainCountsOnce(t *testing.T) {
	t.Parallel()
	primary := start(t)
	primary.Expect("SET k v", "OK")
	for i, member := range []string{"a", "b", "a"} {
		c := primary.dial()
		c.Expect("REPLCONF listening-port "+strconv.Itoa(i+1)+" set-cluster-node-id "+strings.Repeat(member, 40), "OK")
		c.Send("PSYNC", "?", "-1")
		primary.Await("INFO replication", "port="+strconv.Itoa(i+1)+",state=online")
		c.Send("REPLCONF", "ACK", strconv.Itoa(primary.offset()))
	}
	primary.Expect("WAIT 2 0", "2")
	primary.expectField("connected_slaves", "2")
	if first := primary.field("slave0"); !strings.Contains(first, "port=2,") {
		t.Errorf("the oldest replica is %s", first)
	}
}

func TestWaitAOF(t *testing.T) {
	t.Parallel()
	primary := start(t, "--appendonly", "yes", "--appendfsync", "no")
	replica := startReplica(t, primary.port)
	primary.Expect("SET k u", "OK")
	primary.Expect("WAITAOF 1 0 0", "[1 0]")
	primary.Expect("SET k v", "OK")
	primary.Expect("WAITAOF 0 0 0", "[0 0]")
	primary.Expect("WAIT 1 0", "1")
	primary.Expect("WAITAOF 1 0 0", "[1 0]")
	primary.Expect("WAITAOF 1 1 20", "[1 0]")

	replica.Expect("CONFIG SET appendonly yes appendfsync always", "OK")
	primary.Expect("SET k w", "OK")
	primary.Expect("WAITAOF 1 1 0", "[1 1]")
	if got := replica.Do("WAITAOF", "0", "0", "0").Text; !strings.HasPrefix(got, "ERR WAITAOF cannot be used with replica") {
		t.Errorf("WAITAOF on a replica gave %s", got)
	}
}

func TestShutdownWaitsForReplicas(t *testing.T) {
	t.Parallel()
	primary := start(t, "--shutdown-timeout", "600")
	wire := newCable(t, primary)
	replica := startReplica(t, wire.port)
	primary.Expect("WAIT 1 0", "1")
	wire.holdAfter(0)
	primary.Expect("SET k v", "OK")

	stopper := primary.dial()
	stopper.Send("SHUTDOWN")
	primary.Await("SHUTDOWN ABORT", "OK")
	if got := stopper.Receive().String(); got != "-ERR Errors trying to SHUTDOWN. Check logs." {
		t.Errorf("SHUTDOWN gave %s", got)
	}
	primary.Expect("SET k last", "OK")

	before := primary.offset()
	stopper.Send("SHUTDOWN")
	primary.awaitField("master_repl_offset", strconv.Itoa(before+len(encode("REPLCONF GETACK *"))))
	wire.flow()
	<-primary.node.Done()
	replica.Expect("GET k", `"last"`)
}

func TestShutdownGivesUpOnAReplica(t *testing.T) {
	t.Parallel()
	for timeout, flags := range map[string]config.ShutdownFlags{"1": 0, "600": config.ShutdownNow} {
		primary := start(t, "--shutdown-timeout", timeout)
		primary.dial().Send("PSYNC", "?", "-1")
		primary.Await("INFO replication", "state=online")
		primary.Expect("SET k v", "OK")
		if err := primary.node.Shutdown(flags); err != nil {
			t.Error(err)
		}
	}
}

func TestAMemberThatIsStillSyncingIsWaitedFor(t *testing.T) {
	t.Parallel()
	primary := start(t)
	primary.fill("key", 300)
	member := primary.dial()
	member.Expect("REPLCONF set-cluster-node-id "+someID, "OK")
	member.Send("PSYNC", "?", "-1")
	primary.Await("INFO replication", "state=send_bulk")
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if primary.node.Replication.AwaitMembers(ctx, primary.node.Engine.Journal.End(), nil) == nil {
		t.Error("the member was overlooked")
	}
}
