package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) applyCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:   "apply -f FILE",
		Short: "Make a cluster match a file",
		Long: "Form, grow or shrink a cluster so that it consists of the nodes in a YAML file.\n" +
			"Nodes that the file does not list are drained and removed. The file looks like this:\n\n" +
			"  replicas: 1\n  nodes:\n    - {addr: \"db1:7000\", zone: a, weight: 2}\n    - {addr: \"db2:7000\", zone: b}",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return t.apply(cmd.Context(), file) },
	}
	cmd.Flags().StringVarP(&file, "file", "f", "", "the `FILE` that describes the cluster")
	cobra.CheckErr(cmd.MarkFlagRequired("file"))
	cobra.CheckErr(cmd.MarkFlagFilename("file", "yaml", "yml"))
	t.addMoveFlags(cmd)
	t.addShutdownFlag(cmd)
	return cmd
}

func (t *tool) apply(ctx context.Context, file string) error {
	cluster, err := spec.Read(file)
	if err != nil {
		return unchanged(err)
	}
	seed, err := t.admin.Seed(ctx, file, cluster.Nodes)
	if err != nil {
		return unchanged(err)
	}
	return t.carryOut(ctx, change{
		addr:      seed,
		unneeded:  "the cluster matches " + file,
		uncovered: true,
		plan: func(_ topology.Survey, view topology.View) ([]plan.Step, error) {
			if !cluster.StatesReplicas && slices.ContainsFunc(view, (*topology.Member).IsReplica) {
				return nil, fmt.Errorf("%s does not state replicas, and the cluster has some: write replicas: 0 to do without them", file)
			}
			wanted, err := t.admin.Wanted(ctx, view, file, cluster.Nodes)
			if err != nil {
				return nil, err
			}
			t.printWarnings(plan.Crowding(view, wanted, cluster.Replicas))
			return plan.Converge(view, wanted, cluster.Replicas)
		},
	})
}
