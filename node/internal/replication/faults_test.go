package replication_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
)

var (
	someID   = strings.Repeat("a1", 20)
	someMark = strings.Repeat("m", 40)
)

// scripted is a primary that says whatever a test wants.
type scripted struct {
	t        *testing.T
	listener net.Listener
}

// followScript points a replica at a new scripted primary.
func followScript(replica *server) scripted {
	p := scripted{replica.t, listen(replica.t)}
	replica.follow(p.listener.Addr().(*net.TCPAddr).Port)
	return p
}

// answer takes a replica through its handshake, and answers its PSYNC, which it returns.
func (p scripted) answer(reply string) (_ *net.TCPConn, psync string) {
	p.t.Helper()
	socket, err := p.listener.Accept()
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { socket.Close() })
	_ = socket.SetDeadline(time.Now().Add(time.Minute))
	for requests := resp.NewReader(bufio.NewReader(socket)); ; {
		request, err := requests.Read()
		if err != nil {
			p.t.Fatal(err)
		}
		if request.Elements[0].Text == "PSYNC" {
			_, _ = io.WriteString(socket, reply) // the replica may hang up before the end
			return socket.(*net.TCPConn), request.String()
		}
		_, _ = io.WriteString(socket, "+OK\r\n")
	}
}

// snapshotOf returns the RDB file of a node that has run some commands.
func snapshotOf(t *testing.T, commands ...string) string {
	t.Helper()
	s := start(t)
	for _, command := range append(commands, "SAVE") {
		if err := s.Do(strings.Fields(command)...).Err(); err != nil {
			t.Fatal(err)
		}
	}
	file, err := os.ReadFile(filepath.Join(s.node.Dir, "dump.rdb"))
	if err != nil {
		t.Fatal(err)
	}
	return string(file)
}

func withLength(file string) string {
	return fmt.Sprintf("+FULLRESYNC %s 100\r\n\n$%d\r\n%s", someID, len(file), file)
}

func withMark(file string) string {
	return fmt.Sprintf("\n+FULLRESYNC %s 100\r\n$EOF:%s\r\n%s%[2]s", someID, someMark, file)
}

func TestABrokenSyncLeavesTheDataAsItWas(t *testing.T) {
	t.Parallel()
	file := snapshotOf(t, "SET new 1", "RPUSH list a b", "XADD stream 1-1 f v")
	damaged := []byte(file)
	damaged[strings.Index(file, "new")]++
	broken := []string{
		withMark(string(damaged)),
		withLength(string(damaged)),
		withLength(file[:len(file)-1]),
		withLength(file + "more"),
		withMark(file + "more"),
		withLength(snapshotOf(t, "SELECT 9", "SET far 1")),
		"+CONTINUE\r\n" + string(encode("SET new 1")),
		"+FULLRESYNC short 100\r\n",
		"+FULLRESYNC " + someID + " -5\r\n",
		"+FULLRESYNC " + someID + " 100\r\n$-1\r\n",
		"+FULLRESYNC " + someID + " 100\r\n-ERR no snapshot today\r\n",
		"-LOADING not yet\r\n",
		"+" + strings.Repeat("x", 10_000),
	}
	for _, whole := range []string{withMark(file), withLength(file)} {
		for length := len(whole) - 1; length > 0; length -= 7 {
			broken = append(broken, whole[:length])
		}
	}

	replica := start(t, "--databases", "4")
	replica.Expect("SET old 1", "OK")
	for _, reply := range broken {
		primary := followScript(replica)
		socket, _ := primary.answer(reply)
		_ = socket.CloseWrite()
		_, _ = io.Copy(io.Discard, socket) // until the replica gives up
		if got := replica.Do("KEYS", "*").String(); got != `["old"]` {
			t.Fatalf("after %q the keys are %s", reply, got)
		}
	}
	replica.expectField("repl_backlog_active", "0")

	for i, reply := range []string{withMark(file), withLength(file)} {
		followScript(replica).answer(reply + string(encode(fmt.Sprint("INCRBY new ", i+1))))
		replica.Await("GET new", fmt.Sprintf(`"%d"`, i+2))
		replica.Expect("EXISTS old", "0")
	}
}

func TestEveryByteOfTheStreamCounts(t *testing.T) {
	t.Parallel()
	replica := start(t)
	stream := slices.Concat(
		encode("SET k v", "PING", "PUBLISH news x", "LPUSH k wrongtype", "REPLICAOF NO ONE", "PSYNC ? -1"),
		[]byte("\n"), encode("MULTI", "BLPOP nothing 0", "EXEC", "REPLCONF GETACK *", "SET last 1"),
	)
	primary := followScript(replica)
	socket, _ := primary.answer(withLength(snapshotOf(t)) + string(stream))
	replica.Await("GET last", `"1"`)
	socket.Close()
	if _, got := primary.answer(""); got != fmt.Sprintf(`["PSYNC" %q "%d"]`, someID, 100+len(stream)+1) {
		t.Errorf("after %d bytes the replica asks for %s", len(stream), got)
	}
}

func TestACommandThatFailsDoesNotSpoilTheAOF(t *testing.T) {
	t.Parallel()
	replica := start(t, "--appendonly", "yes")
	socket, _ := followScript(replica).answer(withLength(snapshotOf(t, "SET k v")))
	replica.Await("GET k", `"v"`)
	for i, failing := range [][]string{{"LPUSH k x"}, {"RENAME none other"}, {"MULTI", "LPUSH k x", "EXEC"}} {
		replica.awaitField("aof_rewrite_scheduled", "0")
		replica.awaitField("aof_rewrite_in_progress", "0")
		_, _ = socket.Write(encode(append(failing, "INCR n")...))
		replica.Await("GET n", fmt.Sprintf(`"%d"`, i+1))
	}
	if err := replica.node.Shutdown(0); err != nil {
		t.Fatal(err)
	}
	replica.restart()
	replica.Expect("MGET k n", `["v" "3"]`)
}

// Resuming would only meet the same bytes again.
func TestAMalformedStreamLeadsToAFullSync(t *testing.T) {
	t.Parallel()
	replica := start(t)
	primary := followScript(replica)
	primary.answer(withLength(snapshotOf(t, "SET k v")) + "*2\r\n$3\r\nDEL\r\nk\r\n")
	if _, got := primary.answer(""); got != `["PSYNC" "?" "-1"]` {
		t.Errorf("the replica asks for %s", got)
	}
	replica.Expect("GET k", `"v"`)
}

func TestSilenceEndsALinkAtBothEnds(t *testing.T) {
	t.Parallel()
	replica := start(t, "--repl-timeout", "1")
	silent := followScript(replica)
	silent.answer(withLength(snapshotOf(t)))
	primary := start(t, "--repl-timeout", "1")
	primary.dial().Send("PSYNC", "?", "-1")
	primary.awaitField("connected_slaves", "1")

	if _, got := silent.answer(""); got != fmt.Sprintf(`["PSYNC" %q "101"]`, someID) {
		t.Errorf("the replica asks for %s", got)
	}
	primary.awaitField("connected_slaves", "0")
}

func TestPingsKeepAnIdleLinkUp(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t, "--repl-ping-replica-period", "1", "--repl-timeout", "2")
	threePings := primary.offset() + 3*len(encode("PING"))
	testproc.Eventually(t, func() error {
		if offset := replica.offset(); offset < threePings {
			return fmt.Errorf("the replica is at offset %d of %d", offset, threePings)
		}
		return nil
	})
	primary.expectSyncs(1, 0)
}

func TestAPrimaryDropsAReplicaThatSendsNonsense(t *testing.T) {
	t.Parallel()
	primary := start(t)
	for _, nonsense := range []string{"*1\r\n+what\r\n", strings.Repeat("x", 5000)} {
		c := primary.dial()
		c.Send("PSYNC", "?", "-1")
		primary.awaitField("connected_slaves", "1")
		c.SendRaw(append(encode("SET k v", "REPLCONF ACK x", "REPLCONF ACK -1"), nonsense...))
		primary.awaitField("connected_slaves", "0")
	}
	primary.Expect("DBSIZE", "0")
}
