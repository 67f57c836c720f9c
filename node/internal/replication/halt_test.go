package replication_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// lastAck reads until the replica hangs up, and returns the most that it has acknowledged.
func lastAck(socket net.Conn) (offset int) {
	for requests := resp.NewReader(bufio.NewReader(socket)); ; {
		request, err := requests.Read()
		if err != nil {
			return offset
		}
		offset, _ = strconv.Atoi(request.Elements[2].Text)
	}
}

func (p scripted) expectNoCall() {
	p.t.Helper()
	listener := p.listener.(*net.TCPListener)
	_ = listener.SetDeadline(time.Now().Add(300 * time.Millisecond)) // five tries, at the usual pace
	if socket, err := listener.Accept(); err == nil {
		socket.Close()
		p.t.Error("the halted replica has connected again")
	}
	_ = listener.SetDeadline(time.Time{})
}

func TestAReplicaHaltsAtWhatItCannotRun(t *testing.T) {
	t.Parallel()
	replica := start(t, "--appendonly", "yes")
	file := snapshotOf(t, "HSET h f v", "XGROUP CREATE s g 0 MKSTREAM")
	for name, lacking := range map[string][]string{
		"HPEXPIREAT":       strings.Fields("HPEXPIREAT h 9999999999999 SOMETIMES FIELDS 1 f"),
		`ODD\r\nROLE:X`:    {"odd\r\nrole:x"},
		"XGROUP":           strings.Fields("XGROUP RENAME s g other"),
		"INCR":             strings.Fields("INCR n twice"),
		"HSET":             strings.Fields("HSET h f v odd"),
		"SET":              strings.Fields("SET k v IFGT old"),
		"PEXPIREAT":        strings.Fields("PEXPIREAT h 9999999999999 SOMETIMES"),
		"XADD":             strings.Fields("XADD s NOVEL 1-1 f v"),
		"XCLAIM":           strings.Fields("XCLAIM s g c 0 1-1 NOVEL"),
		"BITOP":            strings.Fields("BITOP NAND d a b"),
		"FLUSHALL":         strings.Fields("FLUSHALL LAZY"),
		"SELECT":           strings.Fields("SELECT 16"),
		"SWAPDB":           strings.Fields("SWAPDB 0 16"),
		"RESTORE":          {"RESTORE", "r", "0", "\x18 a payload of a later version"},
		"FUNCTION|LOAD":    {"FUNCTION", "LOAD", "#!js name=other\n"},
		"FUNCTION|RESTORE": {"FUNCTION", "RESTORE", "a payload of a later version"},
	} {
		alone := resp.AppendCommand(nil, lacking...)
		for _, stream := range [][]byte{alone, slices.Concat(encode("MULTI", "INCR n", "DEL h"), alone, encode("INCR n", "EXEC"))} {
			before := encode("INCR n")
			socket, _ := followScript(replica).answer(withLength(file) + string(slices.Concat(before, stream, encode("INCR n", "REPLCONF GETACK *"))))
			if acked := lastAck(socket); acked > 100+len(before) {
				t.Errorf("%q: offset %d is acknowledged", stream, acked)
			}
			replica.awaitField("master_link_status", "down")
			if reason := replica.field("replica_halted_reason"); !strings.Contains(reason, "sent "+name+",") {
				t.Errorf("%q: the reason is %q", stream, reason)
			}
			if got := replica.Do("GET", "n").Text + replica.Do("HGET", "h", "f").Text; got != "1v" || replica.offset() != 100+len(before) {
				t.Errorf("%q: the replica holds %q at offset %d", stream, got, replica.offset())
			}
			replica.expectField("repl_backlog_active", "1")
		}
	}
	replica.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
	replica.restart("--replicaof", "no one")
	replica.Expect("GET n", `"1"`)
}

func TestAHaltedReplicaSaysWhyAndIsPromotedOnlyByHand(t *testing.T) {
	t.Parallel()
	httpPort := strconv.Itoa(testproc.FreePort(t))
	replica := start(t, "--http-port", httpPort)
	primary, file := followScript(replica), snapshotOf(t, "SET k v")
	halting := withLength(file) + string(encode("SPERSIST h MEMBERS 1 secret"))
	primary.answer(halting)
	replica.awaitField("replica_halted", "1")
	primary.expectNoCall()
	replica.expectField("slave_priority", "0")
	replica.expectField("unexpected_error_replies", "1")
	reply, err := http.Get("http://127.0.0.1:" + httpPort + "/readyz")
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	if why, _ := io.ReadAll(reply.Body); reply.StatusCode == http.StatusOK || !strings.Contains(string(why), "SPERSIST") || strings.Contains(string(why), "secret") {
		t.Errorf("/readyz gives %d: %s", reply.StatusCode, why)
	}
	if got := replica.dial().Do("PSYNC", someID, "101", "FAILOVER"); !strings.Contains(got.Text, "has halted") {
		t.Errorf("PSYNC FAILOVER gives %s", got)
	}
	replica.expectField("role", "slave")

	// Named again, the primary is asked for all of its data.
	replica.follow(primary.listener.Addr().(*net.TCPAddr).Port)
	replica.expectField("replica_halted", "1")
	socket, psync := primary.answer(withLength(file))
	if psync != `["PSYNC" "?" "-1"]` {
		t.Errorf("the replica asks for %s", psync)
	}
	replica.awaitField("master_link_status", "up")
	replica.expectField("slave_priority", "100")

	_, _ = socket.Write(encode("NOVEL"))
	replica.awaitField("replica_halted", "1")
	replica.Expect("REPLICAOF NO ONE", "OK")
	replica.Expect("APPEND k w", "2")
}

func TestAReplicaHaltsAtASnapshotThatItCannotRead(t *testing.T) {
	t.Parallel()
	for phrase, file := range map[string]string{
		"key 'k': Redis's type 99": "REDIS0099\x63\x01k",
		"database 9":               snapshotOf(t, "SELECT 9", "SET far 1"),
	} {
		replica := start(t, "--databases", "4")
		primary := followScript(replica)
		primary.answer(withLength(file))
		replica.awaitField("replica_halted", "1")
		if reason := replica.field("replica_halted_reason"); !strings.Contains(reason, phrase) {
			t.Errorf("the reason is %q, want %s", reason, phrase)
		}
		primary.expectNoCall()
	}
}

// A script cannot be checked before it runs.
func TestHalfAScriptIsPartOfNoHistory(t *testing.T) {
	t.Parallel()
	replica := start(t)
	script := resp.AppendCommand(nil, "EVAL", "redis.call('INCR', 'n') redis.call('NOVEL')", "0")
	followScript(replica).answer(withLength(snapshotOf(t)) + string(script))
	replica.awaitField("replica_halted", "1")
	replica.awaitField("repl_backlog_active", "0")
}

func TestOtherFailuresFollowTheSetting(t *testing.T) {
	t.Parallel()
	file := snapshotOf(t, "SET k text", "RPUSH list a", "XADD s 5-5 f v")
	failing := []string{"LPUSH k x", "INCR k", "RENAME none other", "LSET list 7 x", "XADD s 1-1 f v", "XGROUP SETID s none 0", "FUNCTION DELETE none", "REPLCONF novel 1"}
	replica := start(t)
	stream := encode(slices.Concat(failing, []string{"MULTI"}, failing[:7], []string{"INCR n", "EXEC"})...)
	followScript(replica).answer(withLength(file) + string(stream))
	replica.Await("GET n", `"1"`)
	replica.expectField("unexpected_error_replies", "15")
	replica.expectField("replica_halted", "0")
	replica.Expect("CONFIG RESETSTAT", "OK")
	replica.expectField("unexpected_error_replies", "0")

	for _, behavior := range []string{"panic", "panic-on-replicas"} {
		replica := start(t, "--propagation-error-behavior", behavior)
		socket, _ := followScript(replica).answer(withLength(file) + string(encode("LPUSH k x", "REPLCONF GETACK *")))
		if acked := lastAck(socket); acked > 100 {
			t.Fatalf("offset %d is acknowledged", acked)
		}
		if err := replica.node.Wait(); err == nil || !strings.Contains(err.Error(), "WRONGTYPE") {
			t.Errorf("with %s the node stops with %v", behavior, err)
		}
	}
}

func TestAReplicaMayBeToldNotToWaitForItsDisk(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	disk := memfs.New(replica.node.Dir)
	replica.node.Files = disk
	replica.restart("--appendonly", "yes", "--replica-ignore-disk-write-errors", "yes", "--replicaof", "127.0.0.1 "+strconv.Itoa(primary.port))
	primary.Expect("INCR n", "1")
	primary.Expect("WAITAOF 0 1 0", "[0 1]")
	disk.SetHook(func(op memfs.Op, _ string) error {
		if op == memfs.Write {
			return syscall.ENOSPC
		}
		return nil
	})
	for n := 2; n < 5; n++ {
		primary.Expect("INCR n", strconv.Itoa(n))
		primary.Expect("WAIT 1 20000", "1")
	}
	primary.Expect("WAITAOF 0 1 50", "[0 0]")
	disk.SetHook(nil)
	primary.Expect("WAITAOF 0 1 0", "[0 1]")
	replica.restart("--replicaof", "no one")
	replica.Expect("GET n", `"4"`)
}

func TestAHaltedMemberDoesNotStand(t *testing.T) {
	t.Parallel()
	primaries := nodetest.StartCluster(t, 3)
	primary := primaries[0]
	halted, sound := primary.AddReplica("--replica-priority", "1"), primary.AddReplica()
	voter := primaries[1].Dial()
	voter.Await("CLUSTER INFO", `cluster_known_nodes:5\r`)
	// As if it were of an earlier version than the others.
	halted.Engine.Exclusively(func() { halted.Engine.Table.Find([]byte("append")).Handler = nil })
	primary.Dial().Expect("APPEND b 1", "1")
	voter.Await("CLUSTER NODES", fmt.Sprintf("@%d slave,nofailover", halted.Config.Get().BusPort()))
	primary.Abort()
	sound.Dial().Await("GET b", `"1"`)
}
