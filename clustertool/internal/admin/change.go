package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

// Change carries out a plan on a cluster.
type Change struct {
	Admin
	Before   topology.Survey // what the plan was made from
	Steps    []plan.Step
	ByKeys   bool // move slots with the classic protocol
	Shutdown bool // stop the nodes that are removed
	Display  progress.Display
	// Durability, unless empty, is the mode that all nodes will have before the first step.
	Durability topology.Mode
	// StepsBefore is how many steps of another kind come first.
	StepsBefore int

	roster   []*topology.Member // the members that answer, all of which must see each step
	lastMove time.Time
}

// Check finds what would stop the change part-way, and changes nothing.
func (c *Change) Check(ctx context.Context) error {
	for _, step := range c.Steps {
		ends := []*topology.Member{step.Node}
		if step.Target != nil {
			ends = append(ends, step.Target)
		}
		for _, node := range ends {
			if err := c.Before.Reports[node.ID].Err; err != nil && step.Action != plan.Remove {
				return err
			}
			if step.Action == plan.Witness && !node.Placeable {
				return errNoWitness(node)
			}
			if step.Action != plan.Move || c.ByKeys {
				continue
			}
			if _, err := c.Moves(ctx, node.Addr()); errors.Is(err, errNoAtomicMoves) {
				return fmt.Errorf("%s %w: pass --mode keys", node.Addr(), err)
			}
		}
		if err := c.checkModes(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

// Run takes the steps in order. It returns once the cluster has no problem that
// it did not have before.
func (c *Change) Run(ctx context.Context) error {
	for _, m := range c.Before.View {
		report := c.Before.Reports[m.ID]
		if report.Err == nil && (len(report.View) > 1 || m.Has("myself")) {
			c.roster = append(c.roster, m)
		}
	}
	ctx, release := context.WithCancel(ctx)
	defer release()
	c.pinRoles(ctx)
	for i, step := range c.Steps {
		c.Display.Printf("[%d/%d] %s", c.StepsBefore+i+1, c.StepsBefore+len(c.Steps), step)
		if err := c.take(ctx, step); err != nil {
			return err
		}
	}
	old := c.Before.TransientProblems()
	return c.Await(ctx, func() error {
		survey, err := c.Survey(ctx, c.roster[0].Addr())
		if err != nil {
			return err
		}
		for _, problem := range survey.TransientProblems() {
			if !slices.ContainsFunc(old, func(p topology.Problem) bool { return p.Text == problem.Text }) {
				return errors.New(problem.Text)
			}
		}
		return survey.EmptySeats()
	})
}

func (c *Change) take(ctx context.Context, step plan.Step) error {
	switch step.Action {
	case plan.Join:
		return c.addPrimary(ctx, step.Node)
	case plan.Detach:
		return c.detach(ctx, step.Node)
	case plan.Replicate:
		return c.replicate(ctx, step.Node, step.Target)
	case plan.Promote:
		return c.promote(ctx, step.Node)
	case plan.Remove:
		return c.remove(ctx, step.Node)
	case plan.Assign:
		return c.assign(ctx, step)
	case plan.Close:
		return c.closeSlots(ctx, step)
	case plan.SetZone:
		return c.cluster(ctx, step.Node.Addr(), "SET-ZONE", step.Node.Zone)
	case plan.Witness:
		return c.makeWitness(ctx, step.Node)
	case plan.Enlist:
		return c.cluster(ctx, step.Node.Addr(), "WITNESS", "NO")
	case plan.FillSeats:
		return c.fillSeats(ctx, step.Node)
	case plan.Spread:
		return c.spread(ctx)
	default:
		return c.move(ctx, step)
	}
}

// awaitAll waits until every member of the roster has a view of which agrees holds.
func (c *Change) awaitAll(ctx context.Context, fact string, agrees func(topology.View) bool) error {
	return c.Await(ctx, func() error {
		for i, report := range c.reports(ctx, addresses(c.roster)) {
			if report.Err != nil {
				return report.Err
			}
			if !agrees(report.View) {
				return fmt.Errorf("%s has not learned that %s: check the bus ports", c.roster[i].Addr(), fact)
			}
		}
		return nil
	})
}

func (c *Change) assign(ctx context.Context, step plan.Step) error {
	if err := c.cluster(ctx, step.Node.Addr(), "ADDSLOTSRANGE", rangeArgs(step)...); err != nil {
		return err
	}
	return c.awaitOwner(ctx, step, step.Node)
}

func (c *Change) move(ctx context.Context, step plan.Step) error {
	// A node that has just joined or restarted refuses keys for a moment.
	err := c.Await(ctx, func() error {
		for _, node := range []*topology.Member{step.Node, step.Target} {
			if report := c.Report(ctx, node.Addr()); report.Err != nil {
				return report.Err
			} else if !report.Serving {
				return fmt.Errorf("%s reports that the cluster is down", node.Addr())
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if step.Action == plan.Move { // the target may have joined through its seeds
		if err := c.shareFunctions(ctx, step.Node, step.Target); err != nil {
			return err
		}
	}
	move := c.moveAtomically
	if c.ByKeys || step.Action == plan.Finish {
		move = c.moveByKeys
	}
	if err := move(ctx, step); err != nil {
		return err
	}
	c.lastMove = time.Now()
	return c.awaitOwner(ctx, step, step.Target)
}

func (c *Change) awaitOwner(ctx context.Context, step plan.Step, owner *topology.Member) error {
	return c.awaitAll(ctx, owner.Addr()+" owns the slots", func(view topology.View) bool {
		missing := step.Slots
		if seen := view.Member(owner.ID); seen != nil {
			missing.RemoveAll(&seen.Slots)
		}
		return missing.IsEmpty()
	})
}

func rangeArgs(step plan.Step) (args []any) {
	for _, r := range step.Slots.Ranges() {
		args = append(args, int(r.First), int(r.Last))
	}
	return args
}
