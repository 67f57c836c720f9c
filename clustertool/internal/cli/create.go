package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) createCommand() *cobra.Command {
	var replicas int
	var yes bool
	cmd := &cobra.Command{
		Use:   "create ADDR...",
		Short: "Form a cluster from empty nodes",
		Long: "Form a cluster from running, empty nodes. The slots are shared equally, and the\n" +
			"nodes of each shard are put on different hosts where that is possible.",
		Example: "  clustertool create db1:7000 db2:7000 db3:7000 db1:7001 db2:7001 db3:7001 --replicas 1",
		Args:    addressArgs,
		RunE: func(cmd *cobra.Command, addrs []string) error {
			return t.create(cmd.Context(), addrs, replicas, yes)
		},
	}
	cmd.Flags().IntVar(&replicas, "replicas", 0, "replicas for each primary")
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask before changing the nodes")
	t.addTimeoutFlag(cmd)
	return cmd
}

func (t *tool) create(ctx context.Context, addrs []string, replicas int, yes bool) error {
	plan, err := t.admin.PlanCluster(ctx, addrs, replicas)
	if err != nil {
		return fmt.Errorf("no node was changed, because\n  %s", strings.ReplaceAll(err.Error(), "\n", "\n  "))
	}
	t.printPlan(plan)
	if !yes {
		if err := t.confirm(ctx, "Create this cluster?"); err != nil {
			return err
		}
	}
	survey, err := t.admin.Create(ctx, plan, t.progress)
	if err != nil {
		return fmt.Errorf("%w\nThe cluster is partly formed. To start again, run CLUSTER RESET on each node", err)
	}
	t.printf("The cluster is ready: %s.\n", summary(survey))
	return nil
}

func (t *tool) printPlan(plan topology.Plan) {
	table := t.table("SLOTS", "PRIMARY", "REPLICAS")
	for _, shard := range plan {
		var replicas []string
		for _, replica := range shard.Replicas {
			replicas = append(replicas, replica.Addr())
		}
		table.row(shard.Slots.String(), shard.Primary.Addr(), strings.Join(replicas, " "))
	}
	table.end()
	t.printWarnings(plan.Warnings())
}
