package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/configure"
	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

// moveMode is the value of --mode.
type moveMode string

const (
	atomicMode moveMode = "atomic"
	keysMode   moveMode = "keys"
)

func (m *moveMode) String() string { return string(*m) }
func (m *moveMode) Type() string   { return "atomic|keys" }

func (m *moveMode) Set(text string) error {
	if *m = moveMode(text); *m != atomicMode && *m != keysMode {
		return errors.New("the modes are atomic and keys")
	}
	return nil
}

func (t *tool) addChangeFlags(cmd *cobra.Command) {
	t.addApprovalFlags(cmd)
	t.addTimeoutFlag(cmd)
}

func (t *tool) addApprovalFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&t.yes, "yes", "y", false, "do not ask before changing anything")
	cmd.Flags().BoolVar(&t.dryRun, "dry-run", false, "show the plan and change nothing")
	t.addJSONFlag(cmd)
}

func (t *tool) addMoveFlags(cmd *cobra.Command) {
	t.addChangeFlags(cmd)
	cmd.Flags().Var(&t.mode, "mode", "move whole slots at once, or key by key as Redis does")
	completeFlag(cmd, "mode", cobra.FixedCompletions([]string{string(atomicMode), string(keysMode)}, cobra.ShellCompDirectiveNoFileComp))
}

func (t *tool) addShutdownFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&t.shutdown, "shutdown", false, "stop a node once it is removed, so that no client mistakes it for the cluster")
}

// approve follows the showing of a plan. A dry run stops without an error.
func (t *tool) approve(ctx context.Context, question string) (proceed bool, err error) {
	switch {
	case t.dryRun:
		t.printf("This is a dry run: nothing was changed.\n")
		return false, nil
	case !t.yes:
		err = t.confirm(ctx, question)
	}
	return err == nil, err
}

// unchangedError is a failure before any change.
type unchangedError struct{ cause error }

func (e unchangedError) Unwrap() error { return e.cause }
func (e unchangedError) Error() string {
	return "no node was changed, because\n  " + strings.ReplaceAll(e.cause.Error(), "\n", "\n  ")
}

func unchanged(cause error) error { return unchangedError{cause} }

// lockAndSurvey surveys a cluster that no other clustertool can change until ctx ends.
func (t *tool) lockAndSurvey(ctx context.Context, addr string) (topology.Survey, error) {
	if !t.dryRun {
		if err := t.admin.Lock(ctx, addr); err != nil {
			return topology.Survey{}, err
		}
	}
	return t.admin.StableSurvey(ctx, addr, t.display())
}

// change is what sets one command that changes a cluster apart from the others.
type change struct {
	addr string
	// plan gets the view that there will be once any open slots are dealt with.
	plan      func(survey topology.Survey, view topology.View) ([]plan.Step, error)
	unneeded  string // why an empty plan is right
	uncovered bool   // slots may lack an owner
	beforeRun func()
	// configure, if set, is called after plan. Its steps are taken first, and give all nodes any durability that is named.
	configure  func(survey topology.Survey) (*configure.Plan, error)
	durability topology.Mode
}

// runChange plans a change, shows the plan, asks, and takes the steps.
func (t *tool) runChange(ctx context.Context, c change) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	work, err := t.prepare(ctx, c)
	settings := new(configure.Plan)
	if err == nil && c.configure != nil {
		settings, err = c.configure(work.Before)
	}
	if err != nil {
		return unchanged(err)
	}
	lines := settings.Steps()
	work.StepsBefore, t.differences = len(lines), settings.Differences()
	for _, step := range work.Steps {
		lines = append(lines, step.String())
	}
	if len(lines) > 0 {
		t.printSteps(settings, lines)
		t.printWarnings(toleranceLost(work))
		if proceed, err := t.approve(ctx, "Go ahead?"); !proceed {
			return t.answerSteps(work.Steps, false, err)
		}
	}
	if !t.dryRun {
		if err := settings.Save(ctx); err != nil {
			return unchanged(err)
		}
	}
	if len(lines) == 0 {
		t.printf("Nothing to do: %s.\n", c.unneeded)
		return t.answerSteps(nil, false, nil)
	}
	if c.beforeRun != nil {
		c.beforeRun()
	}
	if err = settings.Run(ctx, t.display(), len(lines)); err == nil {
		err = work.Run(ctx)
	}
	if err != nil {
		return t.answerSteps(work.Steps, true, partialError{rootCause(ctx, err), "The change is incomplete. Run the same command again to finish it."})
	}
	t.printf("Done.\n")
	return t.answerSteps(work.Steps, true, nil)
}

func (t *tool) printSteps(settings *configure.Plan, lines []string) {
	if len(t.differences) > 0 {
		t.printf("Differences:\n")
	}
	for _, d := range t.differences {
		t.printf("  %s %s: %s, on %s\n", d.Kind, d.Name, d.Change, settings.Describe(d.Nodes))
	}
	t.printf("Plan:\n")
	for i, line := range lines {
		t.printf("  %d. %s\n", i+1, line)
	}
}

func toleranceLost(work *admin.Change) []string {
	before := work.Before
	fillsSeats := before.FillsSeats() || slices.ContainsFunc(work.Steps, func(s plan.Step) bool { return s.Action == plan.FillSeats })
	return before.ToleranceAfter(plan.Outcome(before.View, work.Steps), fillsSeats).Losses(before.Tolerance())
}

// rootCause blames an interruption, if there was one, for the error that it led to.
func rootCause(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (t *tool) prepare(ctx context.Context, c change) (*admin.Change, error) {
	survey, err := t.lockAndSurvey(ctx, c.addr)
	if err != nil {
		return nil, err
	}
	if unowned := survey.View.Unowned(); !unowned.IsEmpty() && !c.uncovered {
		return nil, fmt.Errorf("no primary owns slots %s: run clustertool fix first", topology.Abridge(&unowned))
	}
	for _, m := range survey.View {
		if err := survey.Reports[m.ID].Err; err != nil {
			t.printf("warning: %v\n", err)
		}
	}
	repairs, view := plan.Repairs(survey)
	steps, err := c.plan(survey, view)
	if err != nil {
		return nil, err
	}
	work := &admin.Change{Admin: t.admin, Before: survey, Steps: plan.WithSeats(survey, slices.Concat(repairs, steps)), ByKeys: t.mode == keysMode, Shutdown: t.shutdown, Display: t.display()}
	work.Durability = c.durability
	return work, work.Check(ctx)
}

// findPrimary returns the primary that name stands for.
func (t *tool) findPrimary(ctx context.Context, view topology.View, name string) (*topology.Member, error) {
	node, err := t.admin.Find(ctx, view, name)
	if err == nil && node.Witness {
		return nil, fmt.Errorf("%s is a witness, which holds no data: send it CLUSTER WITNESS NO first", node.Addr())
	}
	if err != nil || !node.IsReplica() {
		return node, err
	}
	if primary := view.Member(node.PrimaryID); primary != nil {
		return nil, fmt.Errorf("%s is a replica: name its primary, %s", node.Addr(), primary.Addr())
	}
	return nil, fmt.Errorf("%s is a replica: name a primary", node.Addr())
}
