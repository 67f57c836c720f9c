//go:build chaos

package linearizability

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

const (
	// lag is long enough for every group to write.
	lag       = 5 * beat
	movePause = 3 * beat
)

// fault befalls a shard, and leaves every node up and the network whole. Where
// the shard keeps a majority, it requires writes to resume before the repair.
type fault struct {
	name    string
	inflict func(r *round, shard *testbed.Shard)
}

// The first two lose writes unless a majority holds them and is fenced.
var faults = []fault{
	{"a lagging replica is elected", electLaggard},
	{"the replicas stall and the primary is killed", stallThenKill},
	{"the primary is cut off with its clients", isolatePrimary},
	{"a member's disk is wiped", wipeMember},
	{"every node is killed", killAll},
	{"the primary is paused", pausePrimary},
	{"two primaries in a row are killed", killTwice},
	{"the primary gets SIGTERM", terminatePrimary},
	{"manual failovers", failOver},
	{"the primary and a replica are cut off", isolateMajority},
	{"the primary is cut off one way", blockPrimary},
	{"a replica is killed", killReplica},
}

func electLaggard(r *round, shard *testbed.Shard) {
	laggard, witness := shard.Replicas[0], shard.Replicas[1]
	r.Partition([]*testbed.Node{shard.Primary}, []*testbed.Node{laggard})
	r.awaitWrites()
	r.Sleep(lag)
	r.Pause(witness)
	r.Kill(shard.Primary)
	r.Heal()
	r.awaitOtherShardsVotes(shard)
	r.Sleep(lag)
	r.Unpause(witness)
	r.awaitWrites()
	r.Start(shard.Primary)
}

// stallThenKill drops packets, as a paused replica's kernel would keep these few.
func stallThenKill(r *round, shard *testbed.Shard) {
	r.Partition([]*testbed.Node{shard.Primary}, shard.Replicas)
	r.Sleep(lag)
	r.Kill(shard.Primary)
	r.Heal()
	r.awaitWrites()
	r.Start(shard.Primary)
}

func isolatePrimary(r *round, shard *testbed.Shard) {
	r.Isolate(shard.Primary)
	r.awaitElection(shard)
	r.awaitWrites()
	r.Heal()
}

// isolateMajority leaves the shard's majority on the side of the cluster's minority.
func isolateMajority(r *round, shard *testbed.Shard) {
	r.Isolate(shard.Primary, shard.Replicas[0])
	r.awaitOtherShardsVotes(shard)
	r.Sleep(lag)
	r.Heal()
}

func blockPrimary(r *round, shard *testbed.Shard) {
	from, to := []*testbed.Node{shard.Primary}, r.Except(shard.Primary)
	if r.random.IntN(2) == 0 {
		from, to = to, from
	}
	r.Block(from, to)
	r.awaitElection(shard)
	r.awaitWrites()
	r.Heal()
}

func pausePrimary(r *round, shard *testbed.Shard) {
	r.Pause(shard.Primary)
	r.awaitElection(shard)
	r.awaitWrites()
	r.Unpause(shard.Primary)
}

// killTwice kills the heir while the first victim may still be catching up.
func killTwice(r *round, shard *testbed.Shard) {
	r.Kill(shard.Primary)
	heir := r.awaitElection(shard)
	r.awaitWrites()
	r.Start(shard.Primary)
	r.Kill(heir)
	r.Sleep(time.Duration(r.random.Int64N(int64(2 * nodeTimeout))))
	r.Start(heir)
}

func killReplica(r *round, shard *testbed.Shard) {
	r.Kill(shard.Replicas[0])
	r.awaitWrites()
	r.Start(shard.Replicas[0])
}

func killAll(r *round, _ *testbed.Shard) {
	r.Kill(r.Nodes...)
	r.Start(r.Nodes...)
}

func terminatePrimary(r *round, shard *testbed.Shard) {
	r.Stop(shard.Primary)
	r.awaitWrites()
	r.Start(shard.Primary)
}

func failOver(r *round, shard *testbed.Shard) {
	for _, n := range shard.Replicas {
		var asked time.Time
		r.Await(fmt.Sprint(n, " has taken over"), func(ctx context.Context) error {
			info, err := n.Client.Info(ctx, "replication").Result()
			if strings.Contains(info, "role:master") {
				return nil
			}
			if time.Since(asked) > 3*nodeTimeout { // a handover may give up
				asked, err = time.Now(), n.Client.ClusterFailover(ctx).Err()
			}
			return errors.Join(errors.New("it is a replica"), err)
		})
		r.awaitWrites()
	}
}

func wipeMember(r *round, shard *testbed.Shard) {
	victim := shard.Nodes()[r.random.IntN(2)]
	r.Kill(victim)
	r.Wipe(victim)
	r.Start(victim)
	r.awaitWrites()
	r.stopMoves() // the Job evens out the slots, which it cannot while others move them
	r.Apply()
}

// awaitOtherShardsVotes is awaitElection for a shard that has lost its majority.
// With no other shard to vote, it gives a wrong election the time to happen.
func (r *round) awaitOtherShardsVotes(shard *testbed.Shard) {
	if r.shards == 1 {
		r.Sleep(2 * nodeTimeout)
		return
	}
	r.awaitElection(shard)
}

// awaitElection returns the node to which the voters give a shard's slots in
// place of its primary.
func (r *round) awaitElection(shard *testbed.Shard) (heir *testbed.Node) {
	observer := append(r.Except(shard.Nodes()...), shard.Replicas...)[0]
	r.Await(fmt.Sprint(shard.Primary, " is replaced"), func(ctx context.Context) error {
		shards, err := observer.Shards(ctx)
		for _, seen := range shards {
			if slices.Contains(shard.Replicas, seen.Primary) {
				heir = seen.Primary
				return nil
			}
		}
		return errors.Join(fmt.Errorf("%s knows of no election", observer), err)
	})
	return heir
}

// reshard keeps ordering the groups' slots to other shards. The fault may well
// make the orders fail.
func (r *round) reshard(ctx context.Context, random *rand.Rand) {
	for ; ctx.Err() == nil; time.Sleep(movePause) {
		shards, _ := r.Nodes[random.IntN(len(r.Nodes))].Shards(ctx)
		slot := r.groups[random.IntN(len(r.groups))].slot
		owner := slices.IndexFunc(shards, func(s *testbed.Shard) bool { return s.Slots.Has(slot) })
		if owner < 0 || len(shards) < 2 {
			continue
		}
		source, target := shards[owner].Primary, shards[(owner+1+random.IntN(len(shards)-1))%len(shards)].Primary
		if id, err := target.Client.ClusterMyID(ctx).Result(); err == nil {
			_ = source.Client.Do(ctx, "CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", int(slot), int(slot), "NODE", id)
		}
	}
}
