package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) failoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "failover ADDR",
		Short: "Promote a replica without losing a write",
		Long: "Promote the replica at ADDR. Its primary pauses writes until the replica has them\n" +
			"all, and then becomes its replica. At a terminal, the command asks first.",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return t.failover(cmd.Context(), args[0])
		},
	}
	t.addChangeFlags(cmd)
	return cmd
}

func (t *tool) failover(ctx context.Context, addr string) error {
	h, err := t.admin.PlanFailover(ctx, addr)
	if err != nil {
		return err
	}
	t.printf("%s will take slots %s from %s.\n", h.Replica.Addr(), topology.Abridge(&h.Primary.Slots), h.Primary.Addr())
	steps := []plan.Step{{Action: plan.Promote, Node: h.Replica, Target: h.Primary}}
	t.yes = t.yes || !t.interactive()
	if proceed, err := t.approve(ctx, "Fail over?"); !proceed {
		return t.answerSteps(steps, false, err)
	}
	if err := t.admin.Failover(ctx, h); err != nil {
		return err
	}
	t.printf("%s is now the primary, and %s its replica.\n", h.Replica.Addr(), h.Primary.Addr())
	return t.answerSteps(steps, true, nil)
}
