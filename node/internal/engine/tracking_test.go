package engine_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func dialTracking(n *nodetest.Node, options string) *nodetest.Conn {
	c := n.Dial()
	c.Do("HELLO", "3")
	c.Expect("CLIENT TRACKING ON "+options, "OK")
	return c
}

// expectInvalidation reads a message that names a key, or "" for all.
func expectInvalidation(t *testing.T, c *nodetest.Conn, key string) {
	t.Helper()
	got := c.Receive()
	if got.Kind != resp.Push || got.Elements[0].Text != "invalidate" {
		t.Fatalf("got %s", got)
	}
	var named string
	for _, element := range got.Elements[1].Elements {
		named += element.Text
	}
	if named != key {
		t.Errorf("%q is invalidated, not %q", named, key)
	}
}

// A reader that has the key cached waits for a message. If one were lost, or
// came ahead of the reply that it is for, the reader would never see the last value.
func TestCachesFollowAWriterOnAnotherLoop(t *testing.T) {
	const rounds, writesPerRound = 150, 4
	n := nodetest.Start(t, "--event-loops", "4", "--tracking-table-max-keys", "2")
	readers := []struct{ options, requests string }{
		{"", "GET k"},
		{"", "MGET k other another"},
		{"OPTIN", "CLIENT CACHING YES\nMULTI\nPTTL k\nGET k\nUNSUBSCRIBE\nEXEC"},
		{"BCAST PREFIX k", "GET k"},
	}
	writer := n.Dial()
	writer.Expect("SET k 0", "OK")
	var goal atomic.Int64
	var caughtUp sync.WaitGroup
	begin := make([]chan struct{}, len(readers))
	for i, r := range readers {
		begin[i] = make(chan struct{})
		defer close(begin[i])
		cached := cachedKey{conn: dialTracking(n, r.options), requests: r.requests}
		go func() {
			for range begin[i] {
				for cached.value != goal.Load() && !t.Failed() {
					cached.refresh()
				}
				caughtUp.Done()
			}
		}()
	}
	for range rounds {
		goal.Add(writesPerRound)
		caughtUp.Add(len(readers))
		for _, start := range begin {
			start <- struct{}{}
		}
		for range writesPerRound {
			writer.Do("INCR", "k")
		}
		caughtUp.Wait()
	}
}

// cachedKey is a client's cache of the number in the key k.
type cachedKey struct {
	conn     *nodetest.Conn
	requests string
	valid    bool
	value    int64
}

// refresh waits until the value is invalid, and reads it again.
func (k *cachedKey) refresh() {
	for k.valid {
		got := k.conn.Receive()
		k.valid = got.Kind == resp.Push && !strings.Contains(got.String(), `"k"`)
	}
	k.conn.SendRaw([]byte(k.requests + "\n"))
	var reply resp.Value
	for range strings.Split(k.requests, "\n") {
		for reply = k.conn.Receive(); reply.Kind == resp.Push; {
			reply = k.conn.Receive()
		}
	}
	for _, part := range append(reply.Elements, reply) {
		if value, err := strconv.ParseInt(part.Text, 10, 64); err == nil && part.Kind == resp.Bulk {
			k.value, k.valid = value, true
		}
	}
}

func TestInvalidationFollowsTheReplyOfABlockedRead(t *testing.T) {
	n := nodetest.Start(t)
	reader, writer := newDirect(t, n), n.Dial()
	reader.serve("HELLO 3\nCLIENT TRACKING ON OPTIN\nCLIENT CACHING YES\nXREAD BLOCK 0 STREAMS s $\n")
	writer.Expect("XADD s 1 f v", `"1-0"`)
	writer.Expect("XADD s 2 f v", `"2-0"`)
	const message = ">2\r\n$10\r\ninvalidate\r\n*1\r\n$1\r\ns\r\n"
	if got := reader.serve(""); !strings.HasPrefix(got, "%1\r\n") || !strings.HasSuffix(got, message) {
		t.Errorf("got %q", got)
	}
}

func TestEvictionInvalidates(t *testing.T) {
	n := nodetest.Start(t, "--maxmemory-policy", "allkeys-random")
	c, other := dialTracking(n, ""), n.Dial()
	other.Expect("SET k v", "OK")
	c.Expect("GET k", `"v"`)
	other.Expect("CONFIG SET maxmemory 1", "OK")
	expectInvalidation(t, c, "k")
}

func TestReplicaInvalidates(t *testing.T) {
	first, second := nodetest.Start(t), nodetest.Start(t)
	primary, c := first.Dial(), dialTracking(second, "")
	primary.Expect("SET k 1", "OK")
	c.Expect("EXISTS k", "0")
	second.Dial().Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", first.Port), "OK")
	expectInvalidation(t, c, "")
	c.Await("GET k", `"1"`)
	primary.Expect("SET k 2", "OK")
	expectInvalidation(t, c, "k")
}

func TestSlotThatLeavesIsInvalidated(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2)
	reader, follower := dialTracking(nodes[0], ""), dialTracking(nodes[0], "BCAST PREFIX b")
	// A key that does not exist is never deleted, so only the move can invalidate it.
	reader.Await("EXISTS b", "0")
	reader.Expect("EXISTS c", "0")
	nodes[0].Dial().Expect("CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE "+nodes[1].ID(), "OK")
	expectInvalidation(t, reader, "b")
	expectInvalidation(t, follower, "")
	reader.Expect("PING", "PONG")

	nodes[0].Dial().Expect("CONFIG SET cluster-node-timeout 300", "OK")
	nodes[1].Abort()
	expectInvalidation(t, reader, "c")
}

func TestClientThatReadsNoInvalidationsIsClosed(t *testing.T) {
	n := nodetest.Start(t, "--client-output-buffer-limit", "pubsub 1kb 0 0")
	idle, writer := newDirect(t, n), n.Dial()
	idle.serve("HELLO 3\nCLIENT TRACKING ON BCAST\n")
	for i := range 40 {
		writer.Expect(fmt.Sprint("SET key", i, " v"), "OK")
	}
	if !idle.client.Killed() {
		t.Error("the client is still connected")
	}
}

func TestCheckedAndTrackedReadsDoNotAllocate(t *testing.T) {
	d := newDirect(t, nodetest.Start(t))
	d.serve("ACL SETUSER u on nopass +@all -@dangerous ~other ~k*\nAUTH u x\nCLIENT TRACKING ON\nSET key v\n")
	input := resp.AppendCommand(nil, "GET", "key")
	if allocs := testing.AllocsPerRun(200, func() { d.worker.Serve(d.client, input) }); allocs != 0 || d.serve("GET key\n") != "$1\r\nv\r\n" {
		t.Errorf("%v allocations", allocs)
	}
}
