package admin

import (
	"context"
	"fmt"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// Handover is a planned exchange of roles between a replica and its primary.
type Handover struct {
	Replica, Primary *topology.Member

	addr      string   // the replica, as the operator named it
	witnesses []string // the nodes that answered, all of which must see the result
}

// PlanFailover checks that the replica at addr can take over without losing a
// write, and changes nothing.
func (a Admin) PlanFailover(ctx context.Context, addr string) (Handover, error) {
	survey, err := a.Survey(ctx, addr)
	if err != nil {
		return Handover{}, err
	}
	node := survey.View.Myself()
	if !node.IsReplica() {
		replicas := addresses(survey.View.ReplicasOf(node))
		if len(replicas) == 0 {
			return Handover{}, fmt.Errorf("%s is a primary, and has no replica to promote", addr)
		}
		return Handover{}, fmt.Errorf("%s is a primary: name the replica to promote (%s)", addr, strings.Join(replicas, ", "))
	}

	const override = "CLUSTER FAILOVER FORCE promotes the replica anyway, and may lose writes"
	primary := survey.View.Member(node.PrimaryID)
	switch {
	case primary == nil:
		return Handover{}, fmt.Errorf("%s does not know its primary", addr)
	case survey.Reports[primary.ID].Err != nil:
		return Handover{}, fmt.Errorf("the primary cannot hand over: %w\n%s", survey.Reports[primary.ID].Err, override)
	case !survey.Reports[node.ID].LinkUp:
		return Handover{}, fmt.Errorf("%s is not in step with %s: let it finish syncing\n%s", addr, primary.Addr(), override)
	}

	handover := Handover{Replica: node, Primary: primary, addr: addr, witnesses: []string{addr}}
	for _, m := range survey.View {
		if m != node && survey.Reports[m.ID].Err == nil {
			handover.witnesses = append(handover.witnesses, m.Addr())
		}
	}
	return handover, nil
}

// Failover carries out a handover. It returns once every reachable node sees
// the new roles and the old primary is in step with the new one.
func (a Admin) Failover(ctx context.Context, h Handover) error {
	if err := a.cluster(ctx, h.addr, "FAILOVER"); err != nil {
		return err
	}
	return a.Await(ctx, func() error {
		for i, report := range a.reports(ctx, h.witnesses) {
			if report.Err != nil {
				return report.Err
			}
			promoted, demoted := report.View.Member(h.Replica.ID), report.View.Member(h.Primary.ID)
			switch {
			case promoted == nil || promoted.IsReplica():
				return fmt.Errorf("%s does not see %s as a primary: the log of the latter says why", h.witnesses[i], h.addr)
			case demoted == nil || demoted.PrimaryID != promoted.ID:
				return fmt.Errorf("%s has taken over, but %s does not see %s as its replica", h.addr, h.witnesses[i], h.Primary.Addr())
			case demoted.Has("myself") && !report.LinkUp:
				return fmt.Errorf("%s has taken over, but %s is still syncing from it", h.addr, h.Primary.Addr())
			}
		}
		return nil
	})
}
