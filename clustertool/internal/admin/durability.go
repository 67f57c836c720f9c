package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

func durabilityOf(clusterInfo Info) topology.Durability {
	spare := "cluster_durability_members_spare"
	if clusterInfo[spare] == "" { // a release whose figure does not count the voters
		spare = "cluster_durability_failures_tolerated"
	}
	return topology.Durability{
		Mode:      cmp.Or(topology.Mode(clusterInfo["cluster_durability"]), topology.Async),
		Members:   int(clusterInfo.Int("cluster_durability_members")),
		Tolerated: int(clusterInfo.Int(spare)),
	}
}

// checkModes refuses a step that the durability of its two nodes rules out.
func (c *Change) checkModes(ctx context.Context, step plan.Step) error {
	if step.Action != plan.Move && step.Action != plan.Replicate {
		return nil
	}
	node, target := c.Report(ctx, step.Node.Addr()), c.Report(ctx, step.Target.Addr())
	if err := errors.Join(node.Err, target.Err); err != nil {
		return err
	}
	if c.Durability != "" {
		node.Durability.Mode, target.Durability.Mode = c.Durability, c.Durability
	}
	if step.Action == plan.Replicate {
		return topology.CheckSameMode(step.Node, step.Target, node.Durability.Mode, target.Durability.Mode)
	}
	if err := topology.CheckMove(node.Durability.Mode, target.Durability.Mode, c.ByKeys); err != nil {
		return fmt.Errorf("slots cannot go from %s (%s) to %s (%s), as %w",
			step.Node.Addr(), node.Durability.Mode, step.Target.Addr(), target.Durability.Mode, err)
	}
	return nil
}

// awaitRoster waits until the shard of the node with an ID, if that is a quorum
// shard, counts those that have joined it and none that has left. Members thus
// go one at a time, and each only once the rest can do without it.
func (c *Change) awaitRoster(ctx context.Context, id string) error {
	if id == "" {
		return nil
	}
	return c.Await(ctx, func() error {
		survey, err := c.Survey(ctx, c.roster[0].Addr())
		if err != nil {
			return err
		}
		primary := survey.View.Member(id)
		if primary != nil && primary.IsReplica() {
			primary = survey.View.Member(primary.PrimaryID)
		}
		if primary == nil || survey.Durability(primary).Mode != topology.Quorum {
			return nil
		}
		if problem, found := survey.RosterProblem(primary); found {
			return errors.New(problem.Text)
		}
		return nil
	})
}

// primaryOf returns the ID of the node that a member follows now, if any. An
// earlier step may have changed that since the plan was made.
func (c *Change) primaryOf(ctx context.Context, node *topology.Member) string {
	if report := c.Report(ctx, node.Addr()); report.Err == nil && report.View.Myself().ID == node.ID {
		return report.View.Myself().PrimaryID
	}
	return node.PrimaryID
}
