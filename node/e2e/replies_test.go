package e2e

import (
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
)

// wire is a connection with no client library in the way.
type wire struct {
	t *testing.T
	net.Conn
	replies *resp.Reader
}

func dial(t *testing.T, node *testproc.Server) wire {
	t.Helper()
	conn, err := net.Dial("tcp", node.Addr())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(2 * time.Minute))
	return wire{t, conn, resp.NewReader(conn)}
}

func (w wire) send(command string) {
	w.t.Helper()
	if _, err := w.Write([]byte(command + "\r\n")); err != nil {
		w.t.Fatal(err)
	}
}

func (w wire) do(command string) resp.Value {
	w.t.Helper()
	w.send(command)
	reply, err := w.replies.Read()
	if err != nil {
		w.t.Fatalf("%s: %v", command, err)
	}
	return reply
}

func (w wire) expect(command, pattern string) {
	w.t.Helper()
	if reply := w.do(command); !regexp.MustCompile(pattern).MatchString(reply.Text) {
		w.t.Errorf("%s: got %q, want %s", command, reply.Text, pattern)
	}
}

// Client libraries, job queues and exporters parse these replies.
func TestRepliesThatClientsParse(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, 3)
	w := dial(t, nodes[0])
	w.expect("GET a", `^CLUSTERDOWN `)
	nodes.create(t, 0)

	w.expect("GET a", `^MOVED 15495 `+regexp.QuoteMeta(nodes[2].Addr())+`$`)
	w.expect("MGET b a", `^CROSSSLOT `)
	w.expect("CLUSTER NODES", `^([0-9a-f]{40} [^\r\n]+\n){3}$`)
	var ids []string
	for line := range strings.Lines(w.do("CLUSTER NODES").Text) {
		ids = append(ids, line[:40])
	}
	if slices.Sort(ids); len(slices.Compact(ids)) != 3 {
		t.Errorf("the IDs are not distinct: %q", ids)
	}

	w.expect("SET b 1 EX 1000", `^OK$`)
	w.expect("INFO", `\r\nredis_version:(7\.[2-9]|[89])\.`)
	w.expect("INFO", `\r\nslotd_version:\S+\r\n`)
	w.expect("INFO", `\r\nmaxmemory_policy:noeviction\r\n`)
	w.expect("INFO", `\r\ncluster_enabled:1\r\n`)
	w.expect("INFO", `\r\ndb0:keys=1,expires=1,avg_ttl=\d+,subexpiry=0\r\n`)

	var found []string
	for cursor := "0"; ; {
		page := w.do("SCAN " + cursor).Elements
		cursor = page[0].Text
		if _, err := strconv.ParseUint(cursor, 10, 64); err != nil {
			t.Fatalf("SCAN: %v", err)
		}
		for _, key := range page[1].Elements {
			found = append(found, key.Text)
		}
		if cursor == "0" {
			break
		}
	}
	if !slices.Equal(found, []string{"b"}) {
		t.Errorf("SCAN found %q", found)
	}

	mset := w.do("COMMAND INFO mset").Elements[0].Elements
	if first, last, step := mset[3].Int, mset[4].Int, mset[5].Int; first != 1 || last != -1 || step != 2 {
		t.Errorf("COMMAND gives MSET the keys %d to %d by %d", first, last, step)
	}

	hello := w.do("HELLO 3")
	var integers []string
	for field := range slices.Chunk(hello.Elements, 2) {
		if field[1].Kind == resp.Integer {
			integers = append(integers, field[0].Text)
		}
	}
	if hello.Kind != resp.Map || !slices.Equal(integers, []string{"proto", "id"}) {
		t.Errorf("HELLO 3: %s", hello)
	}
}

func TestMeetResolvesAHostName(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, 2)
	dial(t, nodes[0]).expect("CLUSTER MEET localhost "+strconv.Itoa(nodes[1].Port), `^OK$`)
	awaitPhrase(t, nodes[1], "CLUSTER INFO", "cluster_known_nodes:2\r\n")
}

// awaitPhrase repeats a command until its reply contains phrase.
func awaitPhrase(t *testing.T, node *testproc.Server, command, phrase string) {
	t.Helper()
	w := dial(t, node)
	testproc.Eventually(t, func() error {
		if reply := w.do(command).Text; !strings.Contains(reply, phrase) {
			return fmt.Errorf("%s on %s lacks %q:\n%s", command, node.Addr(), phrase, reply)
		}
		return nil
	})
}
