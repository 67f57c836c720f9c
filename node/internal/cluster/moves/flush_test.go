package moves_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestFlushOfATargetThatHasConfirmedComesBeforeTheMove(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, "--appendonly", "yes")
	source, target := nodes[0], nodes[1]
	replica := target.AddReplica()
	fill(t, source)
	want := digest(source)
	proceed := migrateUntil(t, source, target, migrate.Committing)
	c, watcher := target.Dial(), target.Dial()
	for _, requests := range [][]string{{"FLUSHALL"}, {"FLUSHDB ASYNC"}, {"MULTI", "FLUSHALL", "EXEC"}, {`EVAL redis.call('flushall') 0`}} {
		c.Expect("MSET c v {c}2 v", "OK")
		watcher.Expect("WATCH c", "OK")
		for _, request := range requests {
			if err := c.Do(strings.Fields(request)...).Err(); err != nil {
				t.Fatal(request, ": ", err)
			}
		}
		c.Expect("DBSIZE", "0")
		c.Expect(countKeys, "307")
		watcher.Expect("MULTI", "OK")
		watcher.Expect("EXEC", "nil")
	}
	for _, request := range []string{"DEBUG RELOAD NOSAVE", "DEBUG LOADAOF"} {
		if got := c.Do(strings.Fields(request)...).Text; !strings.Contains(got, "a move of slots is committing") {
			t.Errorf("%s: %s", request, got)
		}
	}
	c.Expect("CLUSTER RESET", "-ERR CLUSTER RESET can't be called with master nodes containing keys")
	proceed()
	expectOutcome(t, source, migrate.Succeeded, "")
	awaitRest(t, want, source, target, replica)
	cutPower(target, replica)
	target.Restart()
	if got := digest(target); got != want {
		t.Errorf("the AOF gives the digest %s, want %s", got, want)
	}
}

// Neither process has had the link, so neither knows what has been confirmed.
func TestFlushOfATargetsSuccessorKeepsTheArrivingKeys(t *testing.T) {
	t.Parallel()
	for name, succeed := range map[string]func(target, replica *nodetest.Node) *nodetest.Node{
		"restarted": func(target, replica *nodetest.Node) *nodetest.Node {
			cutPower(target, replica)
			restart(target, replica)
			return target
		},
		"promoted": func(target, replica *nodetest.Node) *nodetest.Node {
			target.Abort()
			replica.Dial().Do("CLUSTER", "FAILOVER", "TAKEOVER")
			return replica
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := nodetest.StartCluster(t, 3, "--appendonly", "yes")
			source, target := nodes[0], nodes[1]
			replica := target.AddReplica()
			fill(t, source)
			migrateUntil(t, source, target, migrate.Committing)
			source.Abort() // so that the outcome stays open
			c := succeed(target, replica).Dial()
			c.Await("FLUSHALL", "OK")
			c.Expect(countKeys, "307")
		})
	}
}

func TestFlushOrReloadOfTheSourceFailsAMoveUntilItAsksToCommit(t *testing.T) {
	t.Parallel()
	for _, request := range []string{"FLUSHALL", "DEBUG RELOAD NOSAVE"} {
		nodes := nodetest.StartCluster(t, 2)
		source, target := nodes[0], nodes[1]
		s := source.Dial()
		s.Expect("SAVE", "OK")
		fill(t, source)
		proceed := migrateUntil(t, source, target, migrate.Committing)
		s.Expect(request, "OK")
		proceed()
		expectOutcome(t, source, migrate.Failed, "flushed or reloaded")
		awaitRest(t, emptyDigest, nodes...)
	}
}

func TestFlushOfTheSourceWaitsForACommit(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, "--cluster-secret", "one")
	source, target := nodes[0], nodes[1]
	fill(t, source)
	want, s, c, flusher := digest(source), source.Dial(), target.Dial(), source.Dial()
	onState(source, func(_ context.Context, state migrate.State) {
		if state == migrate.Committing { // the target does not hear of the commit
			c.Do("CONFIG", "SET", "cluster-secret", "another")
		}
	})
	startMove(source, target, moved)
	awaitStage(t, source, gossip.MoveCommitted)
	flusher.Send("FLUSHALL")
	s.Await("CLIENT LIST", "flags=b")
	if got := s.Do("EVAL", "return redis.call('flushall')", "0").Text; !strings.Contains(got, "TRYAGAIN") {
		t.Errorf("a script's flush got %q", got)
	}
	target.Dial().Expect("CONFIG SET cluster-secret one", "OK")
	if got := flusher.Receive().Text; got != "OK" || source.Cluster.View().Owner(slotOfB).ID != target.ID() {
		t.Errorf("the flush got %q, with the slots at %s", got, source.Cluster.View().Owner(slotOfB).ID)
	}
	awaitRest(t, want, nodes...)
}

func awaitStage(t *testing.T, n *nodetest.Node, stage gossip.MoveStage) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if seen := n.Cluster.View().Moves; len(seen) == 0 || seen[0].Stage != stage {
			return fmt.Errorf("the moves are %v", seen)
		}
		return nil
	})
}
