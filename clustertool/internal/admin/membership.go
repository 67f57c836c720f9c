package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// redirectPeriod is how long a drained node stays, to send clients to the new owners.
const redirectPeriod = 2 * time.Second

func (c *Change) dropFromRoster(node *topology.Member) {
	c.roster = slices.DeleteFunc(c.roster, func(m *topology.Member) bool { return m.ID == node.ID })
}

func (c *Change) join(ctx context.Context, node *topology.Member) error {
	c.dropFromRoster(node)
	// One introduction would do, but gossip takes seconds to spread it.
	for _, host := range c.roster[:min(len(c.roster), maxParallelRequests)] {
		if err := c.meet(ctx, node, host); err != nil {
			return err
		}
	}
	c.roster = append(c.roster, node)
	return c.awaitAll(ctx, node.Addr()+" has joined", func(view topology.View) bool {
		return !slices.ContainsFunc(c.roster, func(m *topology.Member) bool { return view.Member(m.ID) == nil }) &&
			!view.Member(node.ID).IsReplica()
	})
}

// detach resets the replica, as nothing else makes a primary of it without slots.
func (c *Change) detach(ctx context.Context, node *topology.Member) error {
	former := c.primaryOf(ctx, node)
	if err := c.cluster(ctx, node.Addr(), "RESET", "SOFT"); err != nil {
		return err
	}
	if err := c.join(ctx, node); err != nil {
		return err
	}
	return c.awaitRoster(ctx, former)
}

func (c *Change) replicate(ctx context.Context, node, primary *topology.Member) error {
	former := c.primaryOf(ctx, node)
	// A node that was just drained refuses until it has dropped its keys.
	err := c.Await(ctx, func() error {
		if report := c.Report(ctx, node.Addr()); report.Err != nil || report.View.Myself().PrimaryID == primary.ID {
			return report.Err
		}
		return c.cluster(ctx, node.Addr(), "REPLICATE", primary.ID)
	})
	if err != nil {
		return err
	}
	err = c.awaitAll(ctx, node.Addr()+" follows "+primary.Addr(), func(view topology.View) bool {
		seen := view.Member(node.ID)
		return seen != nil && seen.PrimaryID == primary.ID
	})
	if err != nil {
		return err
	}
	err = c.Await(ctx, func() error {
		report := c.Report(ctx, node.Addr())
		if report.Err == nil && !report.LinkUp {
			return fmt.Errorf("%s is still syncing from %s", node.Addr(), primary.Addr())
		}
		return report.Err
	})
	if err != nil {
		return err
	}
	if err := c.awaitRoster(ctx, former); err != nil {
		return err
	}
	return c.awaitRoster(ctx, primary.ID)
}

func (c *Change) promote(ctx context.Context, replica *topology.Member) error {
	handover, err := c.PlanFailover(ctx, replica.Addr())
	if err != nil {
		return err
	}
	return c.Failover(ctx, handover)
}

// remove has the others forget the node, and then gives it a new identity, so
// that it can join this or another cluster at once. It keeps its data until its
// shard's quorum no longer counts on it.
func (c *Change) remove(ctx context.Context, node *topology.Member) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(time.Until(c.lastMove.Add(redirectPeriod))):
	}
	c.dropFromRoster(node)
	report := c.Report(ctx, node.Addr())
	answers := report.Err == nil && report.View.Myself().ID == node.ID
	if answers && !report.View.Myself().Slots.IsEmpty() {
		return fmt.Errorf("%s has been given slots since the plan was made", node.Addr())
	}
	former := c.primaryOf(ctx, node)
	// The surveyed node forgets last: a second run must still find the name there.
	seedID := c.Before.View.Myself().ID
	for _, last := range []bool{false, true} {
		for _, m := range c.roster {
			if last != (m.ID == seedID) {
				continue
			}
			if err := c.cluster(ctx, m.Addr(), "FORGET", node.ID); err != nil && !redis.HasErrorPrefix(err, "Unknown node") {
				return err
			}
		}
	}
	if err := c.awaitRoster(ctx, former); err != nil {
		return err
	}
	switch {
	case !answers:
		return nil
	case c.Shutdown:
		return c.resetAndStop(ctx, node.Addr())
	default:
		return c.cluster(ctx, node.Addr(), "RESET", "HARD")
	}
}

// resetAndStop shuts other clients out first. Once reset, the node would tell them
// that no slot has an owner, and some believe it. SHUTDOWN cannot be part of a
// transaction, and CLIENT PAUSE would hold it too.
func (c *Change) resetAndStop(ctx context.Context, addr string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client := c.connect(ctx, addr).WithTimeout(c.Timeout)
	limit := client.ConfigGet(ctx, "maxclients").Val()["maxclients"] // empty if its ACL forbids CONFIG
	pipe := client.Pipeline()
	if limit != "" {
		pipe.ConfigSet(ctx, "maxclients", "1")
	}
	pipe.ClientKillByFilter(ctx, "TYPE", "normal")
	pipe.ClientKillByFilter(ctx, "TYPE", "pubsub")
	reset, stop := pipe.Do(ctx, "CLUSTER", "RESET", "HARD"), pipe.Do(ctx, "SHUTDOWN")
	if limit != "" {
		pipe.ConfigSet(ctx, "maxclients", limit) // runs only if the node does not stop
	}
	_, _ = pipe.Exec(ctx) // each command has its own error
	for _, err := range []error{reset.Err(), stop.Err()} {
		if refusal := redis.Error(nil); errors.As(err, &refusal) {
			return explain(addr, err)
		}
	}
	return c.Await(ctx, func() error {
		if err := c.Report(ctx, addr).Err; err == nil || errors.Is(err, topology.ErrFull) {
			return fmt.Errorf("%s has not stopped", addr)
		}
		return nil
	})
}
