package replication_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

const readOnly = "-READONLY You can't write against a read only replica."

func TestRoles(t *testing.T) {
	t.Parallel()
	primary := start(t)
	replica := startReplica(t, primary.port, "--replica-announce-ip", "replica.example", "--replica-announce-port", "77", "--replica-priority", "7")
	primary.Expect("SET k v", "OK")
	primary.Expect("WAIT 1 0", "1")
	offset := primary.offset()
	primary.Await("ROLE", fmt.Sprintf(`["master" %d [["replica.example" "77" "%[1]d"]]]`, offset))
	primary.Await("INFO replication", fmt.Sprintf("slave0:ip=replica.example,port=77,state=online,offset=%d,lag=0", offset))
	replica.Expect("ROLE", fmt.Sprintf(`["slave" "127.0.0.1" %d "connected" %d]`, primary.port, offset))
	replica.expectField("slave_priority", "7")
	replica.Expect("REPLICAOF 127.0.0.1 "+strconv.Itoa(primary.port), "OK Already connected to specified master")
	replica.Expect("CONFIG GET replicaof", fmt.Sprintf(`["replicaof" "127.0.0.1 %d"]`, primary.port))

	replica.Expect("REPLICAOF NO ONE", "OK")
	replica.Expect("CONFIG GET replicaof", `["replicaof" ""]`)
	replica.Expect("SET k mine", "OK")
	primary.awaitField("connected_slaves", "0")
}

func TestAReplicaTakesWritesOnlyIfToldTo(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	replica.Expect("SET local 1", readOnly)
	replica.Expect("CONFIG SET replica-read-only no", "OK")
	replica.Expect("SET local 1", "OK")
	primary.Expect("SET k v", "OK")
	replica.awaitState(primary)
	replica.Expect("EXISTS k local", "2")
}

func TestStaleData(t *testing.T) {
	t.Parallel()
	primary := start(t)
	primary.Expect("SET k v", "OK")
	wire := newCable(t, primary)
	replica := startReplica(t, wire.port)
	wire.unplug()
	replica.awaitField("master_link_status", "down")
	replica.Expect("GET k", `"v"`)
	replica.Expect("PSYNC ? -1", "-NOMASTERLINK Can't SYNC while not connected with my master")
	replica.Expect("CONFIG SET replica-serve-stale-data no", "OK")
	replica.Expect("GET k", "-MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.")
	wire.plugIn()
	replica.awaitField("master_link_status", "up")
	replica.Expect("GET k", `"v"`)
}

func TestAReplicaHidesExpiredKeysAndWaitsForTheirDeletion(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	primary.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	primary.Expect("SET k v PX 1", "OK")
	replica.awaitState(primary)
	replica.Await("GET k", "nil")
	replica.Expect("DBSIZE", "1")
	primary.Expect("GET k", "nil")
	replica.Await("DBSIZE", "0")
}

func TestDemotionEndsBlockedCommands(t *testing.T) {
	t.Parallel()
	s, other := start(t), start(t)
	popper, waiter := s.dial(), s.dial()
	popper.Send("BLPOP", "queue", "0")
	waiter.Send("WAIT", "1", "0")
	s.awaitField("blocked_clients", "2")
	other.Expect("RPUSH queue job", "1")
	s.follow(other.port)
	for _, reply := range []string{popper.Receive().Text, waiter.Receive().Text} {
		if !strings.HasPrefix(reply, "UNBLOCKED") {
			t.Errorf("got %q", reply)
		}
	}
	s.awaitCopyOf(other)
}

func TestAReplicaServesBlockedReadersAndSubscribers(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	reader, subscriber := replica.dial(), replica.dial()
	reader.Send("XREAD", "BLOCK", "0", "STREAMS", "s", "0")
	subscriber.Do("SUBSCRIBE", "news")
	replica.awaitField("blocked_clients", "1")
	primary.Do("XADD", "s", "1-1", "f", "v")
	primary.Do("PUBLISH", "news", "hello")
	if got := reader.Receive().String() + subscriber.Receive().String(); got != `[["s" [["1-1" ["f" "v"]]]]]["message" "news" "hello"]` {
		t.Errorf("got %s", got)
	}
}

func TestMinReplicasToWrite(t *testing.T) {
	t.Parallel()
	const refusal = "-NOREPLICAS Not enough good replicas to write."
	primary := start(t, "--min-replicas-to-write", "1", "--min-replicas-max-lag", "1")
	primary.Expect("SET k v", refusal)
	primary.Expect("GET k", "nil")

	silent := primary.dial()
	silent.Send("PSYNC", "?", "-1")
	primary.Await("SET k v", "OK")
	primary.Await("SET k v", refusal)
	primary.expectField("min_slaves_good_slaves", "0")
	silent.Send("REPLCONF", "ACK", "0")
	primary.Await("SET k v", "OK")
	silent.Close()
	primary.awaitField("connected_slaves", "0")
	primary.Expect("SET k v", refusal)
	primary.Expect("CONFIG SET min-replicas-to-write 0", "OK")
	primary.Expect("SET k v", "OK")
}

type fakeShard struct {
	primaryID string
	open      atomic.Bool
	changes   atomic.Int32
}

func (*fakeShard) MemberLogin() resp.Credentials { return resp.Credentials{} }

func (*fakeShard) OwnID() string       { return strings.Repeat("a", 40) }
func (f *fakeShard) PrimaryID() string { return f.primaryID }
func (*fakeShard) HasMembers() bool    { return false }
func (*fakeShard) Leased() bool        { return true }
func (f *fakeShard) LinkChanged()      { f.changes.Add(1) }
func (*fakeShard) Applied()            {}

func (f *fakeShard) AdmitReplica() error {
	if f.open.Load() {
		return nil
	}
	return engine.Error("TRYAGAIN not yet")
}

func TestWhatAClusterSees(t *testing.T) {
	t.Parallel()
	primary, replica := start(t), start(t)
	ofPrimary, ofReplica := new(fakeShard), &fakeShard{primaryID: new(fakeShard).OwnID()}
	primary.node.Replication.JoinShard(ofPrimary)
	service, addr := replica.node.Replication, config.HostPort{Host: "127.0.0.1", Port: primary.port}
	service.JoinShard(ofReplica)
	service.Follow(addr)
	replica.Expect("SET k v", readOnly)
	primary.Await("INFO errorstats", "errorstat_TRYAGAIN")
	if status := service.Status(); status.LinkUp || status.Primary != addr || !status.LastContact.IsZero() {
		t.Errorf("before the sync: %+v", status)
	}

	ofPrimary.open.Store(true)
	replica.awaitState(primary)
	primary.Expect("SET k v", "OK")
	primary.Expect("WAIT 1 0", "1")
	offset, resume := primary.node.Replication.PauseWrites()
	defer resume()
	replica.awaitState(primary)
	if status := service.Status(); !status.LinkUp || status.Offset != offset || status.LastContact.IsZero() {
		t.Errorf("at offset %d: %+v", offset, status)
	}
	service.Promote()
	if status := service.Status(); status.LinkUp || status.Offset != offset || ofReplica.changes.Load() != 2 {
		t.Errorf("after %d changes of the link: %+v", ofReplica.changes.Load(), status)
	}
}
