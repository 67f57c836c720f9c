package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const maxWeight = 10000

func (t *tool) rebalanceCommand() *cobra.Command {
	var by string
	var weights []string
	cmd := &cobra.Command{
		Use:   "rebalance ADDR",
		Short: "Even out the primaries' slots or memory",
		Long: "Give every primary, also one without slots but not a witness, its share of the slots or of the\n" +
			"memory, moving as little as that allows. A weight is 1 unless given; 0 drains.",
		Example: "  clustertool rebalance db1:7000\n  clustertool rebalance db1:7000 --by memory --weight db4:7000=2",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1), func(*cobra.Command, []string) error {
			if by != "slots" && by != "memory" {
				return errors.New("--by must be slots or memory")
			}
			for _, text := range weights {
				if _, _, err := parseWeight(text); err != nil {
					return err
				}
			}
			return nil
		}),
		RunE: func(cmd *cobra.Command, args []string) error {
			return t.runChange(cmd.Context(), change{
				addr:     args[0],
				unneeded: "the cluster is as balanced by " + by + " as it can be",
				plan: func(survey topology.Survey, view topology.View) ([]plan.Step, error) {
					shares, err := t.shares(cmd.Context(), survey.SlotReceivers(view), view, weights)
					if err != nil {
						return nil, err
					} else if by == "slots" {
						return plan.BalanceSlots(shares)
					}
					bytes, err := t.admin.SlotBytes(cmd.Context(), survey.View.Owners())
					if err != nil {
						return nil, err
					}
					return plan.BalanceMemory(shares, bytes)
				},
			})
		},
	}
	cmd.Flags().StringVar(&by, "by", "slots", "what to even out: slots or memory")
	cmd.Flags().StringSliceVar(&weights, "weight", nil, "a primary's weight, as `NODE=WEIGHT`; may be repeated")
	completeFlag(cmd, "by", cobra.FixedCompletions([]string{"slots", "memory"}, cobra.ShellCompDirectiveNoFileComp))
	t.addMoveFlags(cmd)
	return cmd
}

func parseWeight(text string) (name string, weight float64, err error) {
	name, number, _ := strings.Cut(text, "=")
	weight, err = strconv.ParseFloat(number, 64)
	if inRange := weight >= 0 && weight <= maxWeight; err != nil || !inRange {
		return "", 0, fmt.Errorf("--weight %q is not NODE=WEIGHT with a weight from 0 to %d", text, maxWeight)
	}
	return name, weight, nil
}

func (t *tool) shares(ctx context.Context, primaries []*topology.Member, view topology.View, weights []string) ([]plan.Share, error) {
	given := map[*topology.Member]float64{}
	for _, text := range weights {
		name, weight, _ := parseWeight(text)
		// A drained primary turns into a replica, and a second run must accept that.
		find := t.findPrimary
		if weight == 0 {
			find = t.admin.Find
		}
		node, err := find(ctx, view, name)
		if err != nil {
			return nil, err
		}
		if _, twice := given[node]; twice {
			return nil, fmt.Errorf("%s is given two weights", node.Addr())
		} else if weight > 0 && !slices.Contains(primaries, node) {
			return nil, fmt.Errorf("%s is given a weight, but does not answer", node.Addr())
		}
		given[node] = weight
	}
	shares := make([]plan.Share, len(primaries))
	for i, primary := range primaries {
		shares[i] = plan.Share{Primary: primary, Weight: 1}
		if weight, ok := given[primary]; ok {
			shares[i].Weight = weight
		}
	}
	return shares, nil
}
