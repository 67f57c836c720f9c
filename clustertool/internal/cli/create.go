package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/slots"
)

func (t *tool) createCommand() *cobra.Command {
	var replicas int
	var witnesses []string
	cmd := &cobra.Command{
		Use:   "create ADDR...",
		Short: "Form a cluster from empty nodes",
		Long: "Form a cluster from running, empty nodes. The slots are shared equally, and the\n" +
			"nodes of each shard are put in different zones, or on different hosts, where that is possible.",
		Example: "  clustertool create db1:7000 db2:7000 db3:7000 db1:7001 db2:7001 db3:7001 --replicas 1",
		Args: cobra.MatchAll(addressArgs, func(cmd *cobra.Command, _ []string) error {
			if len(witnesses) == 0 {
				return nil
			}
			return addressArgs(cmd, witnesses)
		}),
		RunE: func(cmd *cobra.Command, addrs []string) error {
			if err := t.adopt(witnesses); err != nil {
				return err
			}
			return t.create(cmd.Context(), addrs, replicas, witnesses)
		},
	}
	cmd.Flags().IntVar(&replicas, "replicas", 0, "replicas for each primary")
	cmd.Flags().StringSliceVar(&witnesses, "witness", nil, "the `ADDR` of a further node, which votes and holds no data")
	t.addChangeFlags(cmd)
	return cmd
}

func (t *tool) create(ctx context.Context, addrs []string, replicas int, witnesses []string) error {
	layout, err := t.admin.PlanCluster(ctx, addrs, replicas, witnesses...)
	if err != nil {
		return unchanged(err)
	}
	t.printPlan(layout)
	if proceed, err := t.approve(ctx, "Create this cluster?"); !proceed {
		return t.answerSteps(creationSteps(layout), false, err)
	}
	survey, err := t.admin.Create(ctx, layout, t.progress)
	if err != nil {
		return partialError{err, "The cluster is partly formed. To start again, run CLUSTER RESET on each node"}
	}
	t.printf("The cluster is ready: %s.\n", summary(survey))
	return t.answerSteps(creationSteps(layout), true, nil)
}

// creationSteps describes a new cluster in the terms of any other change.
func creationSteps(layout admin.Layout) (steps []plan.Step) {
	for _, node := range layout.Nodes()[1:] {
		steps = append(steps, plan.Step{Action: plan.Join, Node: node})
	}
	for _, witness := range layout.Witnesses {
		steps = append(steps, plan.Step{Action: plan.Witness, Node: witness}, plan.Step{Action: plan.Join, Node: witness})
	}
	for _, shard := range layout.Plan {
		steps = append(steps, plan.Step{Action: plan.Assign, Node: shard.Primary, Slots: slots.SetOf(shard.Slots)})
		for _, replica := range shard.Replicas {
			steps = append(steps, plan.Step{Action: plan.Replicate, Node: replica, Target: shard.Primary})
		}
	}
	if layout.FillsSeats(layout.Witnesses...) {
		steps = append(steps, plan.Step{Action: plan.FillSeats, Node: layout.Plan[0].Primary})
	}
	return steps
}

func (t *tool) printPlan(layout admin.Layout) {
	table := t.table("SLOTS", "PRIMARY", "REPLICAS")
	for _, shard := range layout.Plan {
		var replicas []string
		for _, replica := range shard.Replicas {
			replicas = append(replicas, replica.Addr())
		}
		table.row(shard.Slots.String(), shard.Primary.Addr(), strings.Join(replicas, " "))
	}
	for _, witness := range layout.Witnesses {
		table.row("witness", witness.Addr(), "")
	}
	table.end()
	t.printWarnings(layout.Warnings(layout.Witnesses...))
}
