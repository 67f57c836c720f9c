package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/configure"
	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const absencePoll = time.Second

// application is what the operator asked of the apply command.
type application struct {
	file                      string
	spread, noSave, ifSurplus bool
	wait                      time.Duration

	cluster spec.Cluster
	joining []*topology.Member
}

func (t *tool) applyCommand() *cobra.Command {
	var a application
	cmd := &cobra.Command{
		Use:   "apply -f FILE",
		Short: "Make a cluster match a file",
		Long: "Form, grow or shrink a cluster so that it consists of the nodes in a YAML file, and give\n" +
			"every node the file's settings and users. Nodes that the file does not list are drained\n" +
			"and removed. If it lists users, all others but default are deleted.",
		Example: "  clustertool apply -f cluster.yaml\n\n  # cluster.yaml\n  replicas: 1\n  nodes:\n" +
			"    - {addr: \"db1:7000\", zone: a, weight: 2}\n    - {addr: \"db2:7000\", zone: b}\n" +
			"  settings:\n    maxmemory: 2gb\n    cluster-secret: {file: bus-secret}\n" +
			"  users:\n    default: off\n    admin: {rules: \"~* &* +@all\", password: {env: ADMIN_PASSWORD}}",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return t.apply(cmd.Context(), &a) },
	}
	cmd.Flags().StringVarP(&a.file, "file", "f", "", "the `FILE` that describes the cluster")
	cobra.CheckErr(cmd.MarkFlagRequired("file"))
	cobra.CheckErr(cmd.MarkFlagFilename("file", "yaml", "yml"))
	cmd.Flags().BoolVar(&a.spread, "spread", false, "let primaries that manual failovers chose spread over the zones again")
	cmd.Flags().BoolVar(&a.noSave, "no-save", false, "change settings and users only until each node restarts")
	cmd.Flags().BoolVar(&a.ifSurplus, "if-shrinking", false, "do nothing unless the cluster has a member that the file does not list")
	cmd.Flags().DurationVar(&a.wait, "wait", 0, "wait this long for nodes that are not running yet")
	t.addMoveFlags(cmd)
	t.addShutdownFlag(cmd)
	return cmd
}

func (t *tool) apply(ctx context.Context, a *application) (err error) {
	if a.cluster, err = spec.Read(a.file); err != nil {
		return unchanged(err)
	}
	if err := t.adopt(a.cluster.URLs); err != nil {
		return unchanged(err)
	}
	given := t.admin
	if t.admin, err = configure.Login(given, a.file, a.cluster); err != nil {
		return unchanged(err)
	}
	if a.ifSurplus {
		if surplus, err := t.admin.HasSurplus(ctx, a.cluster.Nodes); err != nil {
			return unchanged(err)
		} else if !surplus {
			t.printf("Nothing to do: no member has to leave.\n")
			return t.answerSteps(nil, false, nil)
		}
	}
	said := ""
	for deadline := time.Now().Add(a.wait); ; {
		err := t.applyOnce(ctx, a, given)
		if !errors.As(err, new(unchangedError)) || !errors.Is(err, admin.ErrAbsent) || time.Now().After(deadline) {
			return err
		}
		if cause, _, _ := strings.Cut(errors.Unwrap(err).Error(), "\n"); cause != said {
			said = cause
			t.printf("Waiting: %s\n", cause)
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(absencePoll):
		}
	}
}

func (t *tool) applyOnce(ctx context.Context, a *application, given admin.Admin) error {
	seed, err := t.admin.Seed(ctx, a.file, a.cluster.Nodes)
	if err != nil {
		return unchanged(err)
	}
	durability, _ := a.cluster.Setting("cluster-durability")
	return t.runChange(ctx, change{
		addr:       seed,
		unneeded:   "the cluster matches " + a.file,
		uncovered:  true,
		durability: topology.Mode(strings.ToLower(durability)),
		plan: func(_ topology.Survey, view topology.View) ([]plan.Step, error) {
			return t.planApplication(ctx, a, view)
		},
		configure: func(survey topology.Survey) (*configure.Plan, error) {
			members := slices.DeleteFunc(slices.Clone(survey.View), func(m *topology.Member) bool {
				return survey.Reports[m.ID].Err != nil || slices.ContainsFunc(a.joining, func(j *topology.Member) bool { return j.ID == m.ID })
			})
			settings, err := configure.NewPlan(ctx, t.admin, configure.Request{File: a.file, Wanted: a.cluster, Members: members, Joining: a.joining, Save: !a.noSave})
			if err == nil && len(settings.Steps()) > 0 && (t.admin.User != given.User || t.admin.Password != given.Password) {
				t.printf("note: afterwards, log in as %s with a password that %s gives it.\n", cmp.Or(t.admin.User, "default"), a.file)
			}
			return settings, err
		},
	})
}

func (t *tool) planApplication(ctx context.Context, a *application, view topology.View) ([]plan.Step, error) {
	cluster := a.cluster
	if !cluster.StatesReplicas && slices.ContainsFunc(view, (*topology.Member).IsReplica) {
		return nil, fmt.Errorf("%s does not state replicas, and the cluster has some: write replicas: 0 to do without them", a.file)
	}
	wanted, err := t.admin.Wanted(ctx, view, a.file, cluster.Nodes)
	if err != nil {
		return nil, err
	}
	t.printWarnings(plan.ZoneWarnings(view, wanted, cluster.Replicas))
	a.joining = nil
	for i, node := range wanted {
		if zone := cluster.Nodes[i].Zone; node.ZoneFixed && zone != "" && zone != node.Member.Zone {
			t.printf("warning: %s stays in %s, which its availability-zone names, and not in %s\n", node.Addr(), node.Zone, zone)
		}
		if node.Outside {
			a.joining = append(a.joining, node.Member)
		}
	}
	steps, err := plan.Converge(view, wanted, cluster.Replicas)
	if err != nil || !a.spread {
		return steps, err
	}
	i := slices.IndexFunc(wanted, func(w *plan.Wanted) bool { return w.Placeable })
	if i < 0 {
		return nil, errors.New("--spread needs a release of slotd in which primaries spread themselves")
	}
	return append(steps, plan.Step{Action: plan.Spread, Node: wanted[i].Member}), nil
}
