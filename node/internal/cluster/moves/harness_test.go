package moves_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/slots"
)

const (
	// Of three primaries the first owns these slots, which have the tag {b}.
	moved       = "3000 3400"
	slotOfB     = slots.Slot(3300)
	emptyDigest = "0000000000000000000000000000000000000000"
)

func startMove(from, to *nodetest.Node, ranges string) {
	from.Dial().Expect("CLUSTER MIGRATESLOTS SLOTSRANGE "+ranges+" NODE "+to.ID(), "OK")
}

// outcome waits for the node's latest move to end.
func outcome(t *testing.T, n *nodetest.Node) (latest migrate.Report) {
	t.Helper()
	testproc.Eventually(t, func() error {
		latest = n.Moves.Reports()[0]
		if !latest.State.IsFinal() {
			return fmt.Errorf("the move is %s", latest.State)
		}
		return nil
	})
	return latest
}

func expectOutcome(t *testing.T, n *nodetest.Node, state migrate.State, message string) {
	t.Helper()
	if got := outcome(t, n); got.State != state || !strings.Contains(got.Message, message) {
		t.Fatalf("the move ended as %s (%s), want %s (%s)", got.State, got.Message, state, message)
	}
}

// onState has each move of a node wait for hook as it logs a new state. The
// context ends when the node stops.
func onState(n *nodetest.Node, hook func(context.Context, migrate.State)) {
	n.OnLog(func(ctx context.Context, record slog.Record) {
		for attr := range record.Attrs {
			if state, ok := attr.Value.Any().(migrate.State); ok {
				hook(ctx, state)
			}
		}
	})
}

// migrateUntil starts a move, and returns with the source stopped at a step.
func migrateUntil(t *testing.T, from, to *nodetest.Node, step migrate.State) (proceed func()) {
	t.Helper()
	reached, released := make(chan migrate.State, 1), make(chan struct{})
	var once sync.Once
	onState(from, func(ctx context.Context, state migrate.State) {
		if state == step || state == migrate.Failed {
			once.Do(func() {
				reached <- state
				select {
				case <-released:
				case <-ctx.Done():
				}
			})
		}
	})
	startMove(from, to, moved)
	if state := <-reached; state != step {
		t.Fatalf("the move has failed: %s", from.Moves.Reports()[0].Message)
	}
	return func() { close(released) }
}

// fill gives the tag {b} a key of every type, some too large for one command.
func fill(t *testing.T, n *nodetest.Node) {
	t.Helper()
	c := n.Dial()
	requests := []string{"SET {b}string v", "SET {b}expiring v EX 9999", "XADD {b}stream 1-1 f v", "XGROUP CREATE {b}stream g 0"}
	for i := range 300 {
		requests = append(requests, fmt.Sprint("HSET {b}hash f", i, " v"), fmt.Sprint("RPUSH {b}list ", i),
			fmt.Sprint("SADD {b}set m", i), fmt.Sprint("ZADD {b}zset ", i, " m", i), fmt.Sprint("SET {b}", i, " v"))
	}
	c.SendRaw([]byte(strings.Join(requests, "\r\n") + "\r\n"))
	for _, request := range requests {
		if err := c.Receive().Err(); err != nil {
			t.Fatal(request, ": ", err)
		}
	}
}

func digest(n *nodetest.Node) string { return n.Dial().Do("DEBUG", "DIGEST").Text }

// awaitRest waits until the nodes agree that no move is in progress, the shard that
// owns the slots has the wanted data, and no other node has any. It returns the owner.
func awaitRest(t *testing.T, want string, nodes ...*nodetest.Node) (owner *nodetest.Node) {
	t.Helper()
	conns := map[*nodetest.Node]*nodetest.Conn{}
	for _, n := range nodes {
		conns[n] = n.Dial()
	}
	testproc.Eventually(t, func() error {
		agreed := nodes[0].Cluster.View().Owner(slotOfB)
		for _, n := range nodes {
			view, wanted := n.Cluster.View(), emptyDigest
			seen := view.Owner(slotOfB)
			if len(view.Moves) > 0 || len(view.Leftovers) > 0 || n.Cluster.IsDown() || seen == nil || agreed == nil || seen.ID != agreed.ID {
				return fmt.Errorf("node %d is not at rest: moves %v, leftovers %v, owner %v", n.Port, view.Moves, view.Leftovers, seen)
			}
			for _, other := range nodes {
				if peer := view.Node(other.ID()); peer == nil || peer.Suspected || peer.Failed {
					return fmt.Errorf("node %d has lost node %d", n.Port, other.Port)
				}
			}
			if view.Self.ShardID == seen.ShardID {
				wanted = want
			}
			if got := conns[n].Do("DEBUG", "DIGEST").Text; got != wanted {
				return fmt.Errorf("node %d has the digest %s, want %s", n.Port, got, wanted)
			}
			if view.Self == seen {
				owner = n
			}
		}
		if owner == nil || owner.ID() != agreed.ID {
			return fmt.Errorf("the owner %s is not running", agreed.ID)
		}
		return nil
	})
	return owner
}

func joinEmpty(t *testing.T, nodes []*nodetest.Node, args ...string) *nodetest.Node {
	t.Helper()
	n := nodetest.StartMember(t, args...)
	n.Dial().Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", nodes[0].Port), "OK")
	for _, other := range append(nodes[:len(nodes):len(nodes)], n) {
		other.Dial().Await("CLUSTER INFO", fmt.Sprintf(`cluster_known_nodes:%d\r`, len(nodes)+1))
	}
	return n
}
