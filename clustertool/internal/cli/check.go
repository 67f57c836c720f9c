package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) checkCommand() *cobra.Command {
	var replicas int
	cmd := &cobra.Command{
		Use:   "check ADDR",
		Short: "Check the cluster that a node belongs to",
		Long: "Check that every node answers, that all agree, that every slot can be written and that\n" +
			"every replica is in step, and say which loss would stop the cluster.\n" +
			"The exit code is 1 if there is a problem; warnings leave it 0.",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return t.check(cmd.Context(), args[0], replicas)
		},
	}
	cmd.Flags().IntVar(&replicas, "replicas", 0, "also require this many replicas in step in each shard")
	t.addJSONFlag(cmd)
	return cmd
}

func (t *tool) check(ctx context.Context, addr string, replicas int) error {
	survey, err := t.admin.Examine(ctx, addr)
	if err != nil {
		return err
	}
	t.printNodes(survey)
	result := describe(survey)
	result.Problems = append(result.Problems, survey.ThinShards(replicas)...)
	result.OK = len(result.Problems) == 0
	t.printVerdict(survey, result)
	if err := answer(t, result); err != nil || result.OK {
		return err
	}
	return fmt.Errorf("found %s", topology.Count(len(result.Problems), "problem"))
}

func (t *tool) printVerdict(survey topology.Survey, result clusterJSON) {
	t.printWarnings(result.Warnings)
	for _, problem := range result.Problems {
		t.printf("problem: %s\n  %s\n", problem.Text, problem.Remedy)
	}
	if result.OK {
		t.printf("%s\nOK: %s.\n", result.Tolerance, summary(survey))
	}
}
