package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
)

// origin is something to import that has been checked.
type origin struct {
	keys  int64
	steps []string // after the copying
	notes []string
	users transfer.Users
	load  func(mark admin.ImportMark) (keys int64, err error)
}

// destination is the cluster as an import finds it.
type destination struct {
	transfer.Servers
	held int64
	// resumes says that those keys are from an interrupted import of the same source.
	resumes bool
}

func (t *tool) storedOrigin(ctx context.Context, files []transfer.File, into destination) (origin, error) {
	t.printf("Checking %s\n", topology.Count(len(files), "file"))
	meter := t.display().Start(0)
	contents, needs, err := transfer.Inspect(ctx, files, meter)
	meter.Stop()
	if err == nil {
		err = needs.Try(ctx, into.Servers)
	}
	from := origin{keys: contents.Keys, load: func(mark admin.ImportMark) (int64, error) {
		t.printf("Copying the keys\n")
		meter := t.display().Start(contents.Keys)
		defer meter.Stop()
		return transfer.Load(ctx, files, into.Servers, mark, into.resumes, meter)
	}}
	for _, what := range contents.Skipped {
		from.notes = append(from.notes, "The import leaves out "+what+".")
	}
	return from, err
}

func (t *tool) discover(ctx context.Context, opts importOptions, cluster transfer.Servers) (source transfer.Source, err error) {
	via := t.admin.As(opts.user, cmp.Or(opts.password, os.Getenv(sourcePasswordVariable)))
	if via.TLS, err = opts.tls.config(); err != nil {
		return source, err
	}
	source, err = transfer.Discover(ctx, via, opts.from)
	if err != nil && (strings.Contains(err.Error(), "AUTH") || strings.Contains(err.Error(), "WRONGPASS")) {
		err = fmt.Errorf("%w\nThe source's password belongs in %s, and its user in --from-user", err, sourcePasswordVariable)
	}
	if slices.ContainsFunc(source.Shards, func(s transfer.Shard) bool { return slices.Contains(cluster.Shards, s) }) {
		err = fmt.Errorf("%s is a node of the cluster itself", opts.from)
	}
	return source, err
}

func (t *tool) runningOrigin(ctx context.Context, opts importOptions, into destination) (origin, error) {
	source, err := t.discover(ctx, opts, into.Servers)
	if err != nil {
		return origin{}, err
	}
	from := origin{keys: source.Keys, steps: []string{"Follow its writes until the cut-over", "Compare every key"}}
	if source.Scans = opts.scan || into.resumes; !source.Scans {
		reason, err := source.RefusesToSync(ctx)
		if err != nil {
			return from, err
		} else if source.Scans = reason != ""; source.Scans {
			from.notes = append(from.notes, "The source cannot be followed, so it is read by SCAN and DUMP: "+reason)
		}
	}
	if source.Scans {
		from.steps = []string{"At the cut-over, compare every key and copy those that differ, until none does"}
	}
	from.load = func(admin.ImportMark) (int64, error) { return t.copyRunning(ctx, source, into.Servers, opts.cutOver) }

	needs, notes, err := source.Inspect(ctx, t.dryRun || into.held > 0)
	if from.notes = append(from.notes, notes...); err == nil {
		err = needs.Try(ctx, into.Servers)
	}
	if err == nil && !opts.skipUsers {
		from.users, notes, err = transfer.PlanUsers(ctx, source.Servers, into.Servers)
		from.notes = append(from.notes, notes...)
	}
	if err == nil {
		notes, err = transfer.CompareSettings(ctx, source.Servers, into.Servers)
		from.notes = append(from.notes, notes...)
	}
	return from, err
}

func (t *tool) copyRunning(ctx context.Context, source transfer.Source, into transfer.Servers, cutOver bool) (int64, error) {
	// From here on the signal must not end the process, however early it comes.
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1)
	defer signal.Stop(signals)
	state := "Following the source"
	if source.Scans {
		state = "The first copy is complete"
	}
	job := transfer.Import{From: source, Into: into, Display: t.display(), Copied: func() <-chan struct{} {
		return t.cutOverSignal(ctx, state, signals, cutOver)
	}}
	if source.Scans {
		return job.Reconcile(ctx)
	}
	if err := job.Run(ctx); err != nil {
		return 0, err
	}
	t.printf("Comparing every key\n")
	meter := t.display().Start(source.Keys)
	defer meter.Stop()
	return transfer.Verify(ctx, source.Servers, into, meter)
}

// cutOverSignal returns a channel that is closed when the operator says to cut over.
func (t *tool) cutOverSignal(ctx context.Context, state string, signals <-chan os.Signal, atOnce bool) <-chan struct{} {
	order, entered := make(chan struct{}), make(chan struct{})
	if atOnce {
		close(order)
		return order
	}
	t.printf("%s. To cut over, stop its writers and then press Enter, or run: kill -USR1 %d\n", state, os.Getpid())
	go func() {
		if t.readLine() != "" { // the end of the input is no order
			close(entered)
		}
	}()
	go func() {
		select {
		case <-ctx.Done():
			return
		case <-signals:
		case <-entered:
		}
		close(order)
	}()
	return order
}
