package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// reshard is what the operator asked of the reshard command.
type reshard struct {
	from   []string
	to     string
	count  int
	ranges []string

	wanted slots.Set
	note   reshardNote
}

func (t *tool) reshardCommand() *cobra.Command {
	var r reshard
	cmd := &cobra.Command{
		Use:   "reshard ADDR --to NODE {--from NODE[,NODE...]|all --slots N | --range FIRST-LAST[,...]}",
		Short: "Move slots to a primary",
		Long: "Move slots to a primary while clients go on. --slots takes the lowest slots of each\n" +
			"source, in proportion to how many it has; --range names the slots.",
		Example: "  clustertool reshard db1:7000 --from all --to db4:7000 --slots 4096\n  clustertool reshard db1:7000 --to 3f2a --range 0-99,200",
		Args:    cobra.MatchAll(addressArgs, cobra.ExactArgs(1), r.checkFlags),
		RunE: func(cmd *cobra.Command, args []string) error {
			err := t.runChange(cmd.Context(), change{
				addr:     args[0],
				unneeded: r.to + " has the slots already",
				plan: func(_ topology.Survey, view topology.View) ([]plan.Step, error) {
					return t.planReshard(cmd.Context(), view, &r)
				},
				beforeRun: func() {
					if err := r.note.write(&r.wanted); err != nil {
						t.printf("warning: %v\n  If this run is interrupted, finish it with --range %s\n", err, strings.Join(ranges(&r.wanted), ","))
					}
				},
			})
			if err == nil && !t.dryRun {
				return r.note.remove()
			}
			return err
		},
		DisableFlagsInUseLine: true,
	}
	cmd.Flags().StringSliceVar(&r.from, "from", nil, "the `NODE`s that give slots, or all")
	cmd.Flags().StringVar(&r.to, "to", "", "the `NODE` that takes them")
	cmd.Flags().IntVar(&r.count, "slots", 0, "how many slots to move")
	cmd.Flags().StringSliceVar(&r.ranges, "range", nil, "the slots to move, as `FIRST-LAST` or one number")
	completeFlag(cmd, "from", t.completeNode)
	completeFlag(cmd, "to", t.completeNode)
	t.addMoveFlags(cmd)
	return cmd
}

func (r *reshard) checkFlags(cmd *cobra.Command, _ []string) error {
	for _, text := range r.ranges {
		span, err := slots.ParseRange(text)
		if err != nil {
			return fmt.Errorf("--range: %w", err)
		}
		r.wanted.AddRange(span)
	}
	switch counted := cmd.Flags().Changed("slots"); {
	case r.to == "":
		return errors.New("--to is missing")
	case counted && (r.count < 1 || r.count > slots.Count):
		return fmt.Errorf("--slots must be from 1 to %d", slots.Count)
	case len(r.ranges) == 0 && (!counted || len(r.from) == 0):
		return errors.New("say which slots to move: --from with --slots, or --range")
	case len(r.ranges) > 0 && counted && r.count != r.wanted.Len():
		return fmt.Errorf("--slots is %d, but --range names %d", r.count, r.wanted.Len())
	case len(r.from) > 1 && slices.Contains(r.from, "all"):
		return errors.New("--from takes either all or a list of nodes")
	}
	return nil
}

func (t *tool) planReshard(ctx context.Context, view topology.View, r *reshard) ([]plan.Step, error) {
	named, err := t.admin.Find(ctx, view, r.to)
	if err != nil {
		return nil, err
	}
	r.note = noteFor(named.ID, fmt.Sprint(r.from, r.count, r.ranges))
	if noted, found := r.note.read(); found {
		t.printf("Finishing an interrupted run of this command, which chose slots %s.\n", topology.Abridge(&noted))
		if primary := view.Member(named.PrimaryID); primary != nil {
			named = primary // the target has failed over since
		}
		r.wanted = noted
		return plan.Transfer(view, r.wanted, named), nil
	}

	target, err := t.findPrimary(ctx, view, r.to)
	if err != nil {
		return nil, err
	}
	sources, err := t.findSources(ctx, view, r.from, target)
	if err != nil {
		return nil, err
	}
	if len(r.ranges) == 0 {
		r.wanted, err = plan.Choose(sources, r.count)
		return plan.Transfer(view, r.wanted, target), err
	}
	steps := plan.Transfer(view, r.wanted, target)
	for _, step := range steps {
		if !slices.Contains(sources, step.Node) {
			return nil, fmt.Errorf("slots %s belong to %s, which --from does not name", topology.Abridge(&step.Slots), step.Node.Addr())
		}
	}
	return steps, nil
}

func (t *tool) findSources(ctx context.Context, view topology.View, names []string, target *topology.Member) (sources []*topology.Member, err error) {
	if len(names) == 0 || names[0] == "all" {
		return slices.DeleteFunc(view.Owners(), func(m *topology.Member) bool { return m == target }), nil
	}
	for _, name := range names {
		switch source, err := t.findPrimary(ctx, view, name); {
		case err != nil:
			return nil, err
		case source == target:
			return nil, fmt.Errorf("%s is both a source and the target", source.Addr())
		case !slices.Contains(sources, source):
			sources = append(sources, source)
		}
	}
	return sources, nil
}
