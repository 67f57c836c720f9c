package engine_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// recorder keeps each change as text, such as "command 0 key present" or "flush 0 empty".
type recorder struct {
	mu      sync.Mutex
	changes []string
}

func exclusively(n *nodetest.Node, work func(*engine.Call)) {
	w := n.Engine.NewWorker()
	defer w.Close()
	w.Do(spec.Exclusive, work)
}

func record(n *nodetest.Node) *recorder {
	r := new(recorder)
	exclusively(n, func(c *engine.Call) { c.SubscribeToKeys(r) })
	return r
}

func (r *recorder) KeyChanged(change engine.KeyChange, now store.Entry) {
	state := " gone"
	if now.Exists() {
		state = " present"
	}
	r.add(change.Cause, change.DB, string(change.Key.Name)+state)
}

func (r *recorder) DBReplaced(change engine.DBChange) {
	if change.New == nil || change.New.IsEmpty() {
		r.add(change.Cause, change.DB, "empty")
	} else {
		r.add(change.Cause, change.DB, "filled")
	}
}

func (r *recorder) add(cause engine.Cause, db int, what string) {
	name := [...]string{
		engine.ByCommand: "command", engine.ByExpiry: "expiry", engine.ByEviction: "eviction",
		engine.ByFlush: "flush", engine.ByLoad: "load", engine.ByMove: "move",
	}[cause]
	r.mu.Lock()
	defer r.mu.Unlock()
	r.changes = append(r.changes, fmt.Sprint(name, " ", db, " ", what))
}

func (r *recorder) await(t *testing.T, want ...string) {
	t.Helper()
	testproc.Eventually(t, func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		if !slices.Equal(r.changes, want) {
			return fmt.Errorf("the subscriber has heard %q, want %q", r.changes, want)
		}
		return nil
	})
}

// Each case changes the stream "key", for which one client watches, one caches and one is blocked.
func TestEveryCauseReachesEverySubscriber(t *testing.T) {
	const gone = "-NOGROUP"
	for name, test := range map[string]struct {
		commands, want   []string
		event, unblocked string
	}{
		"a write, and the blocked read that it serves": {
			commands: []string{"XADD key 2-1 f v"}, want: []string{"command 0 key present", "command 0 key present"},
			event: "xadd", unblocked: `[["key"`,
		},
		"a deletion": {
			commands: []string{"DEL key"}, want: []string{"command 0 key gone"}, event: "del", unblocked: gone,
		},
		"a script": {
			commands: []string{"EVAL redis.call('SET',KEYS[1],1) 1 key"}, want: []string{"command 0 key present"}, event: "set", unblocked: "-",
		},
		"MOVE": {
			commands: []string{"MOVE key 1"}, want: []string{"command 0 key gone", "command 1 key present"}, event: "move_from", unblocked: gone,
		},
		"SWAPDB": {
			commands: []string{"SWAPDB 0 1"}, want: []string{"command 0 empty", "command 1 filled"}, unblocked: gone,
		},
		"expiry in the background": {
			commands: []string{"PEXPIRE key 20"}, want: []string{"command 0 key present", "expiry 0 key gone"}, event: "expired", unblocked: gone,
		},
		"eviction": {
			commands: []string{"CONFIG SET maxmemory-policy allkeys-lru maxmemory 1"}, want: []string{"eviction 0 key gone"}, event: "evicted", unblocked: gone,
		},
		"a flush": {
			commands: []string{"FLUSHDB"}, want: []string{"flush 0 empty"}, unblocked: gone,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := nodetest.Start(t, "--notify-keyspace-events", "KA")
			c, watcher, cacher, blocked, listener := n.Dial(), n.Dial(), n.Dial(), n.Dial(), n.Dial()
			c.Expect("XGROUP CREATE key group $ MKSTREAM", "OK")
			blocked.Send(strings.Fields("XREADGROUP GROUP group consumer BLOCK 0 STREAMS key >")...)
			c.Await("INFO clients", "blocked_clients:1")
			watcher.Expect("WATCH key", "OK")
			cacher.Do("HELLO", "3")
			cacher.Expect("CLIENT TRACKING ON", "OK")
			cacher.Expect("XLEN key", "0")
			listener.Do("SUBSCRIBE", "__keyspace@0__:key")
			r := record(n)

			for _, command := range test.commands {
				if err := c.Do(strings.Fields(command)...).Err(); err != nil {
					t.Fatal(err)
				}
			}
			if reply := blocked.Receive().String(); !strings.HasPrefix(reply, test.unblocked) {
				t.Errorf("the blocked client got %s, want %s", reply, test.unblocked)
			}
			r.await(t, test.want...)
			watcher.Expect("MULTI", "OK")
			watcher.Expect("EXEC", "nil")
			if push := cacher.Receive().String(); !strings.Contains(push, "invalidate") {
				t.Errorf("the caching client got %s", push)
			}
			var events []string
			for listener.Send("PING"); ; {
				message := listener.Receive().Elements
				if message[0].Text == "pong" {
					break
				}
				events = append(events, message[2].Text)
			}
			if test.event != "" && !slices.Contains(events, test.event) {
				t.Errorf("the events %q lack %s", events, test.event)
			}
		})
	}
}

func TestExpiryOnAccessIsObserved(t *testing.T) {
	n := nodetest.Start(t)
	n.Engine.SetActiveExpiry(false)
	c := n.Dial()
	c.Expect("SET key v PX 1", "OK")
	r := record(n)
	c.Await("EXISTS key", "0")
	r.await(t, "expiry 0 key gone")
}

func TestLoadsAreObserved(t *testing.T) {
	n := nodetest.Start(t, "--databases", "1", "--appendonly", "yes")
	c := n.Dial()
	c.Expect("SET key v", "OK")
	r := record(n)
	c.Expect("DEBUG LOADAOF", "OK")
	r.await(t, "load 0 empty", "load 0 key present")

	r = record(n)
	c.Expect("DEBUG RELOAD", "OK")
	r.await(t, "load 0 filled")
}

func TestAReplicaObservesItsSyncAndItsStream(t *testing.T) {
	primary, replica := nodetest.Start(t, "--repl-diskless-sync-delay", "0"), nodetest.Start(t, "--databases", "1")
	c := primary.Dial()
	c.Expect("SET old v", "OK")
	r := record(replica)
	replica.Dial().Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", primary.Port), "OK")
	r.await(t, "load 0 filled")
	c.Expect("SET new v", "OK")
	r.await(t, "load 0 filled", "command 0 new present")
}

func TestAMoveIsObservedAtBothEnds(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2)
	c := nodes[0].Dial()
	c.Expect("SET b v", "OK")
	source, target := record(nodes[0]), record(nodes[1])
	c.Await("CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE "+nodes[1].ID(), "OK")
	target.await(t, "move 0 b present")
	source.await(t, "move 0 b gone")
}

// A count that leaked would make every later write pay for the observer.
func TestInterestInKeysEndsWithTheLastSubscriber(t *testing.T) {
	n := nodetest.Start(t)
	awaitInterest := func(want int64) {
		t.Helper()
		testproc.Eventually(t, func() error {
			if got := n.Engine.KeyInterest(); got != want {
				return fmt.Errorf("the interest is %d, want %d", got, want)
			}
			return nil
		})
	}
	for _, command := range []string{"WATCH key", "CLIENT TRACKING ON", "BLPOP key 0"} {
		c := n.Dial()
		c.Send(strings.Fields(command)...)
		awaitInterest(1)
		_ = c.Close()
		awaitInterest(0)
	}

	c := n.Dial()
	c.Expect("CONFIG SET notify-keyspace-events KA", "OK")
	c.Expect("CONFIG SET notify-keyspace-events EA", "OK")
	awaitInterest(1)
	c.Do("CONFIG", "SET", "notify-keyspace-events", "")
	awaitInterest(0)

	r := record(n)
	awaitInterest(1)
	exclusively(n, func(c *engine.Call) { c.UnsubscribeFromKeys(r) })
	awaitInterest(0)
	c.Expect("SET key v", "OK")
	r.await(t)
}
