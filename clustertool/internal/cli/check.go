package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check ADDR",
		Short: "Check the cluster that a node belongs to",
		Long: "Check that every node answers, that all agree, that every slot is served and that\n" +
			"every replica is in step. The exit code is 1 if there is a problem; warnings leave it 0.",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return t.check(cmd.Context(), args[0])
		},
	}
	t.addJSONFlag(cmd)
	return cmd
}

func (t *tool) check(ctx context.Context, addr string) error {
	survey, err := t.admin.Survey(ctx, addr)
	if err != nil {
		return err
	}
	t.printNodes(survey)
	t.printWarnings(survey.Warnings())
	problems := survey.Problems()
	for _, problem := range problems {
		t.printf("problem: %s\n  %s\n", problem.Text, problem.Remedy)
	}
	if err := answer(t, describe(survey)); err != nil {
		return err
	}
	if len(problems) > 0 {
		return fmt.Errorf("found %s", topology.Count(len(problems), "problem"))
	}
	t.printf("OK: %s.\n", summary(survey))
	return nil
}
