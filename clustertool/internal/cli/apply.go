package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) applyCommand() *cobra.Command {
	var file string
	var spread bool
	cmd := &cobra.Command{
		Use:   "apply -f FILE",
		Short: "Make a cluster match a file",
		Long: "Form, grow or shrink a cluster so that it consists of the nodes in a YAML file.\n" +
			"Nodes that the file does not list are drained and removed. The file looks like this:\n\n" +
			"  replicas: 1\n  nodes:\n    - {addr: \"db1:7000\", zone: a, weight: 2}\n    - {addr: \"db2:7000\", zone: b}",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return t.apply(cmd.Context(), file, spread) },
	}
	cmd.Flags().StringVarP(&file, "file", "f", "", "the `FILE` that describes the cluster")
	cobra.CheckErr(cmd.MarkFlagRequired("file"))
	cobra.CheckErr(cmd.MarkFlagFilename("file", "yaml", "yml"))
	cmd.Flags().BoolVar(&spread, "spread", false, "let primaries that manual failovers chose spread over the zones again")
	t.addMoveFlags(cmd)
	t.addShutdownFlag(cmd)
	return cmd
}

func (t *tool) apply(ctx context.Context, file string, spread bool) error {
	cluster, err := spec.Read(file)
	if err != nil {
		return unchanged(err)
	}
	seed, err := t.admin.Seed(ctx, file, cluster.Nodes)
	if err != nil {
		return unchanged(err)
	}
	return t.runChange(ctx, change{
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
			t.printWarnings(plan.ZoneWarnings(view, wanted, cluster.Replicas))
			for i, node := range wanted {
				if zone := cluster.Nodes[i].Zone; node.ZoneFixed && zone != "" && zone != node.Member.Zone {
					t.printf("warning: %s stays in %s, which its availability-zone names, and not in %s\n", node.Addr(), node.Zone, zone)
				}
			}
			steps, err := plan.Converge(view, wanted, cluster.Replicas)
			if err != nil || !spread {
				return steps, err
			}
			i := slices.IndexFunc(wanted, func(w *plan.Wanted) bool { return w.Placeable })
			if i < 0 {
				return nil, errors.New("--spread needs a release of slotd in which primaries spread themselves")
			}
			return append(steps, plan.Step{Action: plan.Spread, Node: wanted[i].Member}), nil
		},
	})
}
