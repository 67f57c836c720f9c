package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) fixCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fix ADDR",
		Short: "Finish open slots, and give ownerless slots an owner",
		Long: "Finish the key-by-key moves that were left open, and give each slot without an\n" +
			"owner to a primary. It never takes slots from a node that does not answer.",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return t.runChange(cmd.Context(), change{
				addr:      args[0],
				unneeded:  "every slot has an owner, and none is open",
				uncovered: true,
				plan: func(survey topology.Survey, view topology.View) ([]plan.Step, error) {
					primaries := survey.SlotReceivers(view)
					if len(primaries) == 0 {
						return nil, errors.New("no primary answers")
					}
					holders, err := t.admin.Holders(cmd.Context(), primaries, view.Unowned())
					if err != nil {
						return nil, err
					}
					assignments := plan.Cover(view.Unowned(), primaries, holders)
					return append(assignments, plan.CloseAssigned(survey, primaries, assignments)...), nil
				},
			})
		},
	}
	t.addChangeFlags(cmd)
	return cmd
}
