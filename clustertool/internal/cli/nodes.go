package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) addNodeCommand() *cobra.Command {
	var replicaOf string
	var witness bool
	cmd := &cobra.Command{
		Use:   "add-node NEW ADDR",
		Short: "Add an empty node to a cluster",
		Long: "Add the empty node at NEW to the cluster of ADDR: as a replica, as a witness, or as a primary\n" +
			"without slots, which reshard or rebalance then gives some.",
		Example: "  clustertool add-node db4:7000 db1:7000\n  clustertool add-node db4:7001 db1:7000 --replica-of db4:7000",
		Args:    cobra.MatchAll(addressArgs, addressThen("that of a node of the cluster")),
		RunE: func(cmd *cobra.Command, args []string) error {
			return t.runChange(cmd.Context(), change{
				addr:     args[1],
				unneeded: args[0] + " is in the cluster already",
				plan: func(_ topology.Survey, view topology.View) ([]plan.Step, error) {
					return t.planAddition(cmd.Context(), view, args[0], replicaOf, witness)
				},
			})
		},
	}
	cmd.Flags().StringVar(&replicaOf, "replica-of", "", "make it a replica of this `NODE`")
	cmd.Flags().BoolVar(&witness, "witness", false, "make it a node that votes and holds no data")
	cmd.MarkFlagsMutuallyExclusive("replica-of", "witness")
	completeFlag(cmd, "replica-of", t.completeNode)
	t.addChangeFlags(cmd)
	return cmd
}

func (t *tool) planAddition(ctx context.Context, view topology.View, addr, replicaOf string, witness bool) (steps []plan.Step, err error) {
	node, err := t.admin.Candidate(ctx, view, addr)
	if err != nil {
		return nil, err
	}
	switch {
	case witness && (node.IsReplica() || !node.Slots.IsEmpty() || len(view.ReplicasOf(node.Member)) > 0):
		return nil, fmt.Errorf("%s is in the cluster already, as a part of a shard", addr)
	case witness && !node.Witness:
		steps = append(steps, plan.Step{Action: plan.Witness, Node: node.Member})
	case node.Witness && replicaOf != "":
		steps = append(steps, plan.Step{Action: plan.Enlist, Node: node.Member})
	}
	if node.Outside {
		steps = append(steps, plan.Step{Action: plan.Join, Node: node.Member})
	}
	if replicaOf == "" {
		return steps, nil
	}
	primary, err := t.findPrimary(ctx, view, replicaOf)
	switch {
	case err != nil || node.PrimaryID == primary.ID:
		return nil, err
	case node.ID == primary.ID:
		return nil, fmt.Errorf("%s cannot be its own replica", addr)
	case !node.Slots.IsEmpty() || len(view.ReplicasOf(node.Member)) > 0:
		return nil, fmt.Errorf("%s is in the cluster already, with slots or replicas of its own", addr)
	}
	return append(steps, plan.Step{Action: plan.Replicate, Node: node.Member, Target: primary}), nil
}

func (t *tool) delNodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "del-node ADDR NODE",
		Short: "Drain a node and remove it from its cluster",
		Long: "Remove NODE from the cluster of ADDR. Its slots and replicas first go to the other\n" +
			"primaries. The node is left running, empty and with a new ID.",
		Args:              addressThen("the node to remove"),
		ValidArgsFunction: t.completeNode,
		RunE: func(cmd *cobra.Command, args []string) error {
			return t.runChange(cmd.Context(), change{
				addr:     args[0],
				unneeded: args[1] + " is in no cluster",
				plan: func(survey topology.Survey, view topology.View) ([]plan.Step, error) {
					return t.planRemoval(cmd.Context(), survey, view, args[1])
				},
			})
		},
	}
	t.addMoveFlags(cmd)
	t.addShutdownFlag(cmd)
	return cmd
}

func (t *tool) planRemoval(ctx context.Context, survey topology.Survey, view topology.View, name string) ([]plan.Step, error) {
	node, err := t.admin.Find(ctx, view, name)
	if err == nil {
		return plan.Leave(view, node, survey.SlotReceivers(view))
	}
	if len(view.Matching(name)) > 0 || spec.CheckAddr(name) != nil {
		return nil, err
	}
	// An earlier run may have got as far as having the node forgotten, or to the end.
	switch report := t.admin.Report(ctx, name); {
	case report.Err != nil:
		return nil, err
	case len(report.View) == 1:
		return nil, nil
	case report.View.Member(view.Myself().ID) != nil && report.View.Myself().Slots.IsEmpty():
		return []plan.Step{{Action: plan.Remove, Node: report.View.Myself()}}, nil
	default:
		return nil, err
	}
}
