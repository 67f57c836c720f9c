//go:build chaos

package linearizability

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slotd/slotd/node/internal/testkit/history"
	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

const (
	members         = 3
	groupCount      = 6
	clientsPerGroup = 4
	nodeTimeout     = 2 * time.Second
	checkLimit      = time.Minute
)

// round is one fault, with fresh keys and clients.
type round struct {
	*testbed.Cluster
	t      *testing.T
	quorum bool
	shards int
	random *rand.Rand

	groups  []*group
	clients []*client
	tally   tally

	stopMoves func()
}

// tally counts operations by their outcome, and the slots that were seen to move.
type tally struct {
	done, refused, unknown, moves int
}

func (t *tally) add(other tally) {
	*t = tally{t.done + other.done, t.refused + other.refused, t.unknown + other.unknown, t.moves + other.moves}
}

func (t *tally) operations() int { return t.done + t.refused + t.unknown }

func (t *tally) String() string {
	return fmt.Sprintf("%d operations, %.1f%% succeeded, %d unknown, %d slot moves",
		t.operations(), 100*float64(t.done)/float64(t.operations()), t.unknown, t.moves)
}

// play inflicts a fault on working clients, and ends each history with a read
// from the healed cluster.
func (r *round) play(number int, f fault, resharding bool) {
	r.groups = newGroups(groupCount, number)
	shards := r.awaitWhole()
	for _, g := range r.groups {
		for i := range clientsPerGroup {
			c := &client{id: len(r.clients), cluster: r.Cluster, group: g, random: r.fork(), loyal: i == 0, node: ownerOf(g, shards).Primary}
			r.clients = append(r.clients, c)
			defer c.hangUp()
		}
	}
	stopClients := r.background(func(ctx context.Context, work *sync.WaitGroup) {
		for _, c := range r.clients {
			work.Go(func() { c.run(ctx) })
		}
	})
	defer stopClients()
	r.awaitWrites()

	r.stopMoves = r.background(func(ctx context.Context, work *sync.WaitGroup) {
		if random := r.fork(); resharding {
			work.Go(func() { r.reshard(ctx, random) })
		}
	})
	defer r.stopMoves()
	shard := ownerOf(r.groups[r.random.IntN(groupCount)], shards)
	r.random.Shuffle(len(shard.Replicas), func(i, j int) { shard.Replicas[i], shard.Replicas[j] = shard.Replicas[j], shard.Replicas[i] })
	f.inflict(r, shard)
	r.stopMoves()

	r.awaitWrites()
	r.awaitWhole()
	stopClients()
	r.count(shards)
	r.readEveryKey()
}

func (r *round) fork() *rand.Rand { return rand.New(rand.NewPCG(r.random.Uint64(), 0)) }

// background starts goroutines, and returns what ends them and waits for them.
func (r *round) background(start func(context.Context, *sync.WaitGroup)) (stop func()) {
	ctx, cancel := context.WithCancel(r.t.Context())
	var work sync.WaitGroup
	start(ctx, &work)
	return func() {
		cancel()
		work.Wait()
	}
}

func ownerOf(g *group, shards []*testbed.Shard) *testbed.Shard {
	return shards[slices.IndexFunc(shards, func(s *testbed.Shard) bool { return s.Slots.Has(g.slot) })]
}

// awaitWrites waits until every group has had a new write acknowledged.
func (r *round) awaitWrites() {
	r.t.Helper()
	since := time.Now()
	r.Await("every group is written", func(context.Context) error {
		for _, g := range r.groups {
			if !g.writtenAfter(since) {
				return fmt.Errorf("slot %d takes no write", g.slot)
			}
		}
		return nil
	})
}

// awaitWhole waits until each shard can take a failure again.
func (r *round) awaitWhole() []*testbed.Shard {
	r.t.Helper()
	shards := r.AwaitHealed()
	if slices.ContainsFunc(shards, func(s *testbed.Shard) bool { return len(s.Nodes()) != members }) {
		r.Apply() // a replica has migrated
	}
	r.Await("every member counts", func(ctx context.Context) (err error) {
		if shards, err = r.Nodes[0].Shards(ctx); len(shards) != r.shards {
			return errors.Join(fmt.Errorf("there are %d shards", len(shards)), err)
		}
		for _, shard := range shards {
			if len(shard.Nodes()) != members {
				return fmt.Errorf("%s has %d replicas", shard.Primary, len(shard.Replicas))
			}
			for _, replica := range shard.Replicas {
				err = errors.Join(err, expectInfo(ctx, replica, "master_link_status:up"))
			}
			if r.quorum {
				err = errors.Join(err, expectInfo(ctx, shard.Primary,
					"cluster_durability:quorum", "cluster_durability_members:3", "cluster_durability_failures_tolerated:1"))
			}
		}
		return err
	})
	return shards
}

func expectInfo(ctx context.Context, n *testbed.Node, lines ...string) error {
	info, err := n.Client.Info(ctx, "replication", "cluster").Result()
	for _, line := range lines {
		if !strings.Contains(info, line+"\r\n") {
			return errors.Join(fmt.Errorf("%s does not say %s", n, line), err)
		}
	}
	return nil
}

// count takes a slot to have moved when a node of another shard than before serves it.
func (r *round) count(shards []*testbed.Shard) {
	shardOf := map[string]*testbed.Shard{}
	for _, shard := range shards {
		for _, n := range shard.Nodes() {
			shardOf[n.String()] = shard
		}
	}
	for _, g := range r.groups {
		var served []history.Operation
		for _, k := range g.keys {
			for _, op := range k.Operations {
				switch op.Outcome {
				case history.Done:
					served = append(served, op)
				case history.Refused:
					r.tally.refused++
				default:
					r.tally.unknown++
				}
			}
		}
		r.tally.done += len(served)
		served = slices.DeleteFunc(served, func(op history.Operation) bool { return op.Verb != history.Increment })
		slices.SortFunc(served, func(a, b history.Operation) int { return int(a.Sent - b.Sent) })
		r.tally.moves += max(0, len(slices.CompactFunc(served, func(a, b history.Operation) bool { return shardOf[a.Node] == shardOf[b.Node] }))-1)
	}
}

func (r *round) readEveryKey() {
	r.t.Helper()
	unread := map[*key]*client{}
	for i, g := range r.groups {
		for _, k := range g.keys {
			unread[k] = r.clients[(i+1)*clientsPerGroup-1]
		}
	}
	r.Await("every key is read", func(context.Context) (err error) {
		for k, c := range unread {
			if op := c.read(k); op.Outcome == history.Done {
				delete(unread, k)
			} else {
				err = fmt.Errorf("%s: %s", k.Key, op.Error)
			}
		}
		return err
	})
}

// judge returns how many histories are not linearizable, and saves the first few.
// One that cannot be decided fails the test, and so does an undocumented reply.
func (r *round) judge() (violations int) {
	const maxSaved = 5
	saved := 0
	for _, g := range r.groups {
		for _, k := range g.keys {
			err := k.Check(checkLimit)
			switch {
			case err == nil:
				continue
			case errors.Is(err, history.ErrNotLinearizable):
				violations++
			default:
				r.t.Error(err)
			}
			if saved++; saved <= maxSaved {
				name := strings.NewReplacer("{", "", "}", "-").Replace(k.Key)
				if err := k.Save(r.Evidence(), name, checkLimit); err != nil {
					r.t.Error(err)
				}
				r.Logf("%v: see %s/%s.html and .json", err, r.Evidence(), name)
			}
		}
	}
	for _, c := range r.clients {
		if len(c.odd) > 0 {
			r.t.Errorf("client %d had %d undocumented replies, such as: %s", c.id, len(c.odd), c.odd[0])
		}
	}
	return violations
}

// clear deletes the round's keys, so that a long run does not slow down.
func (r *round) clear() {
	for i, g := range r.groups {
		command := []string{"DEL"}
		for _, k := range g.keys {
			command = append(command, k.Key)
		}
		c := r.clients[i*clientsPerGroup]
		_, _, _ = c.exchange([][]string{command}) // a key that stays does no harm
		c.hangUp()
	}
}
