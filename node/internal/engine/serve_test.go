package engine_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/slots"
)

// direct is a client without a socket.
type direct struct {
	worker *engine.Worker
	client *engine.Client
	wakes  atomic.Int32
}

func (d *direct) Wake() { d.wakes.Add(1) }

func newDirect(t testing.TB, n *nodetest.Node) *direct {
	d := &direct{worker: n.Engine.NewWorker()}
	d.client = n.Engine.NewClient(d, connection.Origin{})
	t.Cleanup(func() {
		d.worker.Disconnect(d.client)
		d.worker.Close()
	})
	return d
}

func (d *direct) serve(input string) string {
	_, output, _ := d.worker.Serve(d.client, []byte(input))
	return string(output)
}

func TestReadsAndOverwritesDoNotAllocate(t *testing.T) {
	n := nodetest.Start(t)
	n.Engine.Journal.SetBacklog(1 << 20)
	d := newDirect(t, n)
	input := resp.AppendCommand(resp.AppendCommand(nil, "SET", "key", "value"), "GET", "key")
	if allocs := testing.AllocsPerRun(200, func() { d.worker.Serve(d.client, input) }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// journaled returns the commands that a function adds to the journal.
func journaled(t *testing.T, n *nodetest.Node, work func()) string {
	t.Helper()
	var reader *journal.Reader
	var err error
	n.Engine.Exclusively(func() {
		at, _ := n.Engine.Journal.Boundary()
		reader, err = n.Engine.Journal.NewReader(at, journal.Unlimited)
	})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	work()
	var encoded strings.Builder
	for data, _ := reader.Peek(); len(data) > 0; data, _ = reader.Peek() {
		encoded.Write(data)
		reader.Advance(len(data))
	}
	var commands []string
	decoder := resp.NewReader(strings.NewReader(encoded.String()))
	for v, err := decoder.Read(); err == nil; v, err = decoder.Read() {
		commands = append(commands, strings.NewReplacer(`"`, "", "[", "", "]", "").Replace(v.String()))
	}
	return strings.Join(commands, "; ")
}

func TestJournalHoldsEachEffectOnceAndInOrder(t *testing.T) {
	n := nodetest.Start(t)
	n.Engine.SetActiveExpiry(false)
	c := n.Dial()
	c.Expect("SET brief v PX 1", "OK")
	waiter := block(n, 1, "BLPOP", "queue", "0")
	got := journaled(t, n, func() {
		c.Await("GET brief", "nil")
		c.Do("DEL", "missing")
		transact(c, "GET a", "SET a 1")
		transact(c, "RPUSH queue x", "SELECT 3", "SET b 2", "SELECT 0")
		waiter.Receive()
	})
	const want = "SELECT 0; DEL brief; SET a 1; MULTI; RPUSH queue x; SELECT 3; SET b 2; SELECT 0; EXEC; LPOP queue"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// gate is a journal barrier that a test opens or fails.
type gate struct {
	opened  journal.Watermark
	failure error
}

func (g *gate) Admit(pos journal.Position) (*journal.Watermark, error) {
	if g.failure != nil || g.opened.Reached(pos) {
		return nil, g.failure
	}
	return &g.opened, nil
}

func TestRepliesWaitForTheJournal(t *testing.T) {
	n := nodetest.Start(t)
	g, d := new(gate), newDirect(t, n)
	n.Engine.Journal.SetBacklog(1 << 20)
	n.Engine.Journal.AddBarrier(g)
	if early := d.serve("SET k 1\r\nGET k\r\n") + d.serve(""); early != "" || d.wakes.Load() != 0 {
		t.Fatalf("got %q before the journal allowed it", early)
	}
	g.opened.Advance(n.Engine.Journal.End())
	if got := d.serve(""); got != "+OK\r\n$1\r\n1\r\n" || d.wakes.Load() != 1 {
		t.Errorf("got %q after %d wakes", got, d.wakes.Load())
	}
	g.failure = errors.New("MISCONF no room")
	if got := d.serve("ECHO a\r\nSET k 2\r\nECHO b\r\n"); got != "$1\r\na\r\n-MISCONF no room\r\n$1\r\nb\r\n" {
		t.Errorf("got %q", got)
	}
}

func TestPINGFailsForAsLongAsAQuorumMemberSaysLoading(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	n.Engine.Restrict(engine.NoMajority, engine.ErrLoading)
	c.Expect("PING", "-"+engine.ErrLoading.Error())
	c.Expect("SELECT 0", "OK")
	n.Engine.Restrict(engine.NoMajority, engine.ErrHeld)
	c.Expect("PING", "PONG")
	n.Engine.Restrict(engine.LoadingData, engine.ErrLoading)
	c.Expect("PING", "-"+engine.ErrLoading.Error())
}

func TestReplicaHidesExpiredKeysButKeepsThem(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	n.Engine.SetReplica(true)
	c.Expect("SET k v PX 1", "OK")
	c.Await("GET k", "nil")
	c.Expect("KEYS *", "[]")
	c.Expect("DBSIZE", "1")
	n.Engine.SetReplica(false)
	c.Await("DBSIZE", "0")
}

// BenchmarkServe measures the engine without the network, at pipeline 64 over a million keys.
func BenchmarkServe(b *testing.B) {
	const keys, depth = 1 << 20, 64
	n := nodetest.Start(b)
	d, value := newDirect(b, n), strings.Repeat("v", 32)
	for _, name := range []string{"SET", "GET"} {
		pipelines := make([][]byte, keys/depth)
		for i, key := range rand.New(rand.NewPCG(1, 1)).Perm(keys) {
			args := []string{name, fmt.Sprintf("key:%012d", key), value}
			if name == "GET" {
				args = args[:2]
			}
			pipelines[i/depth] = resp.AppendCommand(pipelines[i/depth], args...)
		}
		for _, pipeline := range pipelines {
			d.worker.Serve(d.client, pipeline)
		}
		b.Run(name, func(b *testing.B) {
			for i := 0; i < b.N; i += depth {
				d.worker.Serve(d.client, pipelines[i/depth%len(pipelines)])
			}
		})
	}
}

func TestPipelinedCallsAreAllCounted(t *testing.T) {
	n := nodetest.Start(t)
	d := newDirect(t, n)
	d.serve(strings.Repeat("GET k\r\n", 21) + "GET\r\n" + strings.Repeat("SET k v\r\n", 3) + "GET k\r\n")
	stats := n.Engine.Stats(true)
	for name, want := range map[string]int64{"get": 22, "set": 3} {
		got, timed := stats.Of(n.Engine.Table.Find([]byte(name)).ID()), int64(0)
		for _, calls := range got.Latency {
			timed += calls
		}
		if got.Calls != want || timed != want {
			t.Errorf("%s: %d calls, of which %d are timed, want %d", name, got.Calls, timed, want)
		}
	}
}

func TestExpiredDestinationIsDeletedBeforeItIsFilled(t *testing.T) {
	n := nodetest.Start(t)
	n.Engine.SetActiveExpiry(false)
	c := n.Dial()
	c.Expect("RPUSH list 1", "1")
	c.Expect("SET to old PX 1", "OK")
	c.Expect("SET clock 1 PX 2", "OK")
	c.Await("GET clock", "nil")
	got := journaled(t, n, func() { c.Expect("SORT list BY weight* STORE to", "1") })
	if want := "SELECT 0; DEL to; MULTI; DEL to; RPUSH to 1; EXEC"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestKilledClientRunsNothingMore(t *testing.T) {
	n := nodetest.Start(t)
	d := newDirect(t, n)
	d.client.Kill()
	d.serve("SET k v\r\n")
	n.Dial().Expect("GET k", "nil")
}

func TestWaitingForALockDoesNotShortenAnExpiry(t *testing.T) {
	n := nodetest.Start(t)
	d, slot := newDirect(t, n), slots.ForKey([]byte("k"))
	n.Engine.Store.Lock(slot)
	var unlockedAt atomic.Int64
	time.AfterFunc(50*time.Millisecond, func() {
		unlockedAt.Store(time.Now().UnixMilli())
		n.Engine.Store.Unlock(slot)
	})
	d.serve("SET k v PX 100000\r\n")
	if expiresAt := n.Dial().Do("PEXPIRETIME", "k").Int; expiresAt < unlockedAt.Load()+100_000 {
		t.Errorf("the key expires %d ms after the lock was free", expiresAt-unlockedAt.Load())
	}
}
