// Package restart takes a cluster's nodes through an operator's command one at a time, while the cluster serves.
package restart

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

// remarkInterval is the least time between two lines on what is being waited for.
const remarkInterval = 3 * time.Second

// Roll is a rolling restart.
type Roll struct {
	Admin   admin.Admin
	Before  topology.Survey
	Command Command
	// Left are the nodes that have not been restarted, in their order.
	Left []*topology.Member

	Display progress.Display
	In      io.Reader // the command's
	Out     io.Writer

	survey topology.Survey // the latest
}

// Order puts the primaries with slots last, so that each hands over once, to a replica that has been restarted.
func Order(nodes []*topology.Member) []*topology.Member {
	return slices.SortedStableFunc(slices.Values(nodes), func(a, b *topology.Member) int { return min(1, a.Slots.Len()) - min(1, b.Slots.Len()) })
}

// Check returns an error if the restart must not begin, and otherwise the outages that it would cause.
func (r *Roll) Check(ctx context.Context) (outages []string, err error) {
	if problems := r.Before.Problems(); len(problems) > 0 {
		return nil, fmt.Errorf("%s\n%s", problems[0].Text, problems[0].Remedy)
	}
	risks := r.Before.Tolerance().Risks
	for _, m := range r.Left {
		if _, err := r.Command.arguments(m); err != nil {
			return nil, err
		}
		if !m.Slots.IsEmpty() && r.Before.Successor(m) == nil {
			if err := r.checkPersistence(ctx, m); err != nil {
				return nil, err
			}
			outages = append(outages, fmt.Sprintf("%s has no replica that may take over, so its slots are down while it restarts", m.Addr()))
		} else if i := slices.IndexFunc(risks, func(risk topology.Risk) bool { return risk.Kind == "node" && risk.Name == m.Addr() }); i >= 0 && !r.handoverAverts(m) {
			outages = append(outages, fmt.Sprintf("while %s restarts, %s", m.Addr(), risks[i].Cause))
		}
	}
	return outages, nil
}

// handoverAverts reports whether a primary can be spared once it is a replica, as its successor can now.
func (r *Roll) handoverAverts(m *topology.Member) bool {
	successor := r.Before.Successor(m)
	return successor != nil && !slices.ContainsFunc(r.Before.Tolerance().Risks, func(risk topology.Risk) bool {
		return risk.Kind == "node" && risk.Name == successor.Addr()
	})
}

// checkPersistence is for a primary that cannot hand over.
func (r *Roll) checkPersistence(ctx context.Context, m *topology.Member) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if r.Before.Reports[m.ID].Info["aof_enabled"] == "1" || r.Admin.Client(ctx, m.Addr()).ConfigGet(ctx, "save").Val()["save"] != "" {
		return nil
	}
	return fmt.Errorf("%s would lose its keys: it has no replica that may take over, and neither appendonly nor save rules", m.Addr())
}

// Run restarts the nodes that are left. It stops at the first that does not come back as it was.
func (r *Roll) Run(ctx context.Context) error {
	ctx, release := context.WithCancel(ctx)
	defer release()
	r.Admin.HoldRoles(ctx, r.Before.View)
	r.survey = r.Before
	for total := len(r.Left); len(r.Left) > 0; r.Left = r.Left[1:] {
		r.Display.Printf("[%d/%d] Restart %s", total-len(r.Left)+1, total, r.Left[0].Addr())
		if err := r.restart(ctx, r.Left[0].ID); err != nil {
			return err
		}
	}
	return nil
}

func (r *Roll) restart(ctx context.Context, id string) error {
	if err := r.await(ctx, r.isWhole); err != nil { // the operator may have been slow to answer
		return err
	}
	m := r.survey.View.Member(id)
	if m == nil {
		return fmt.Errorf("node %s has left the cluster", id)
	}
	if successor := r.survey.Successor(m); successor != nil && !m.Slots.IsEmpty() {
		r.Display.Printf("  handing over to %s", successor.Addr())
		handover, err := r.Admin.PlanFailover(ctx, successor.Addr())
		if err == nil {
			err = r.Admin.Failover(ctx, handover)
		}
		if err == nil {
			err = r.await(ctx, r.isWhole)
		}
		if err != nil {
			return err
		}
	} else if !m.Slots.IsEmpty() { // it may have lost its successor since the plan was made
		if err := r.checkPersistence(ctx, m); err != nil {
			return err
		}
	}
	began, run := time.Now(), r.survey.Reports[id].Info["run_id"]
	limited, cancel := context.WithTimeoutCause(ctx, r.Admin.Timeout, fmt.Errorf("the command for %s has not ended after %s", m.Addr(), r.Admin.Timeout))
	defer cancel()
	if err := r.Command.run(limited, m, r.In, r.Out); err != nil {
		return cmp.Or(context.Cause(limited), err)
	}
	offset := int64(-1) // its primary's, when it was first seen to be back
	err := r.await(ctx, func() error {
		report := r.survey.Reports[id]
		if report.Err == nil && report.Info["run_id"] == run {
			return fmt.Errorf("%s is still the same process: the command must stop it and start it", m.Addr())
		} else if err := cmp.Or(report.Err, r.isWhole()); err != nil {
			return err
		}
		if m = cmp.Or(r.survey.View.Member(id), m); offset < 0 {
			offset = r.survey.Reports[m.PrimaryID].Offset
		}
		if report.Offset < offset {
			return fmt.Errorf("%s is catching up with its primary", m.Addr())
		}
		return nil
	})
	if err == nil {
		r.Display.Printf("  back after %s", time.Since(began).Round(10*time.Millisecond))
	}
	return err
}

// isWhole returns nil if the cluster has no problem, and survives as many failures as at the start.
func (r *Roll) isWhole() error {
	if problems := r.survey.Problems(); len(problems) > 0 {
		return errors.New(problems[0].Text)
	}
	if now, before := r.survey.Tolerance().Failures, r.Before.Tolerance().Failures; now < before {
		return fmt.Errorf("the cluster survives the loss of %s, and survived that of %d", topology.Count(max(now, 0), "node"), before)
	}
	return r.survey.EmptySeats()
}

// await surveys the cluster until condition holds.
func (r *Roll) await(ctx context.Context, condition func() error) error {
	remarked := time.Now()
	return r.Admin.Await(ctx, func() error {
		err := r.resurvey(ctx)
		if err == nil {
			err = condition()
		}
		if err != nil && time.Since(remarked) >= remarkInterval {
			remarked = time.Now()
			r.Display.Printf("  waiting: %v", err)
		}
		return err
	})
}

// resurvey asks any member that still has its ID. One that has lost its files knows nothing of the cluster.
func (r *Roll) resurvey(ctx context.Context) (err error) {
	for _, m := range r.survey.View {
		var survey topology.Survey
		if survey, err = r.Admin.Survey(ctx, m.Addr()); err != nil {
			continue
		} else if survey.View.Myself().ID == m.ID && survey.View.Member(r.Left[0].ID) != nil {
			r.survey = survey
			return nil
		}
		err = fmt.Errorf("%s has come back as another node, or has forgotten %s", m.Addr(), r.Left[0].Addr())
	}
	return err
}
