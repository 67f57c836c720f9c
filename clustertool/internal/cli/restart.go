package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/restart"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

type restartOptions struct {
	exec     string
	only     []string
	downtime bool
	timeout  time.Duration

	command restart.Command
}

func (t *tool) restartCommand() *cobra.Command {
	var opts restartOptions
	cmd := &cobra.Command{
		Use:   "restart ADDR --exec COMMAND",
		Short: "Restart the nodes one at a time, while the cluster serves",
		Long: "For each node in turn: hand its slots to a replica, run COMMAND in sh, and wait until the\n" +
			"node is back and the cluster survives as many failures as before.\n\n" +
			"{" + strings.Join(restart.Placeholders, "}, {") + "} stand for the node. They reach COMMAND as\n" +
			"arguments, never as shell text.",
		Example: "  clustertool restart db1:7000 --exec 'ssh {host} sudo systemctl restart slotd@{port}'",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1), func(*cobra.Command, []string) (err error) {
			if opts.exec == "" {
				return errors.New("--exec is missing")
			} else if opts.command, err = restart.ParseCommand(opts.exec); err != nil {
				return fmt.Errorf("--exec: %w", err)
			}
			return nil
		}),
		RunE: func(cmd *cobra.Command, args []string) error { return t.restart(cmd.Context(), args[0], opts) },
	}
	cmd.Flags().StringVar(&opts.exec, "exec", "", "the shell `COMMAND` that restarts a node")
	cmd.Flags().StringSliceVar(&opts.only, "only", nil, "restart just these `NODE`s")
	cmd.Flags().BoolVar(&opts.downtime, "allow-downtime", false, "go ahead even if the cluster cannot spare a node")
	cmd.Flags().DurationVar(&opts.timeout, "timeout", 5*time.Minute, "how long the command may take, and then the node to come back and catch up")
	completeFlag(cmd, "only", t.completeNode)
	t.addApprovalFlags(cmd)
	return cmd
}

func (t *tool) restart(ctx context.Context, addr string, opts restartOptions) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	t.admin.Timeout = opts.timeout
	roll, outages, err := t.planRestart(ctx, addr, opts)
	if err != nil {
		return unchanged(err)
	}
	var steps []plan.Step
	t.printf("Plan:\n")
	for i, m := range roll.Left {
		steps = append(steps, plan.Step{Action: plan.Restart, Node: m, Target: roll.Before.Successor(m)})
		t.printf("  %d. %s\n", i+1, steps[i])
	}
	t.printWarnings(outages)
	if proceed, err := t.approve(ctx, "Go ahead?"); !proceed {
		return t.answerSteps(steps, false, err)
	}
	if err := roll.Run(ctx); err != nil {
		var left []string
		for _, m := range roll.Left {
			left = append(left, shortID(m))
		}
		return t.answerSteps(steps, true, partialError{rootCause(ctx, err), fmt.Sprintf(
			"The restart has stopped at %s. Once clustertool check passes, run it again with --only %s", roll.Left[0].Addr(), strings.Join(left, ","))})
	}
	t.printf("Done.\n")
	return t.answerSteps(steps, true, nil)
}

func (t *tool) planRestart(ctx context.Context, addr string, opts restartOptions) (*restart.Roll, []string, error) {
	if _, err := t.lockAndSurvey(ctx, addr); err != nil {
		return nil, nil, err
	}
	survey, err := t.admin.Examine(ctx, addr)
	if err != nil {
		return nil, nil, err
	}
	var nodes []*topology.Member
	for _, name := range opts.only {
		if node, err := t.admin.Find(ctx, survey.View, name); err != nil {
			return nil, nil, err
		} else if !slices.Contains(nodes, node) {
			nodes = append(nodes, node)
		}
	}
	if nodes == nil {
		nodes = survey.View
	}
	// The command gets the stream itself, so that a node which it leaves running can go on writing there.
	roll := &restart.Roll{Admin: t.admin, Before: survey, Command: opts.command, Left: restart.Order(nodes), Display: t.display(), Out: t.stderr}
	if t.interactive() {
		roll.In = t.in // for the prompts of ssh and sudo
	}
	outages, err := roll.Check(ctx)
	if err == nil && len(outages) > 0 && !opts.downtime {
		err = fmt.Errorf("%s\nAdd replicas, or pass --allow-downtime", strings.Join(outages, "\n"))
	}
	return roll, outages, err
}
