package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
)

const sourcePasswordVariable = "CLUSTERTOOL_SOURCE_AUTH"

type importOptions struct {
	from           string
	flush, cutOver bool
	tls            tlsFlags
}

// origin is something to import that has been checked.
type origin struct {
	keys int64
	plan string
	load func(into transfer.Servers) (keys int64, err error)
}

func (t *tool) importCommand() *cobra.Command {
	var opts importOptions
	cmd := &cobra.Command{
		Use:   "import ADDR --from SOURCE",
		Short: "Copy a running Redis, an RDB file or a backup into a cluster",
		Long: "Copy SOURCE into the empty cluster of ADDR. SOURCE is an RDB file, a backup's folder,\n" +
			"or the address of a running Redis or of any node of a Redis Cluster.\n\n" +
			"A running source is followed until you press Enter or send SIGUSR1. Stop its writers\n" +
			"first; every key is then compared. Its password is taken from " + sourcePasswordVariable + ".",
		Example: "  clustertool import db1:7000 --from old-redis:6379\n  clustertool import db1:7000 --from backups/monday",
		Args:    cobra.MatchAll(addressArgs, cobra.ExactArgs(1)),
		RunE:    func(cmd *cobra.Command, args []string) error { return t.importData(cmd.Context(), args[0], opts) },
	}
	cmd.Flags().StringVar(&opts.from, "from", "", "the `SOURCE` to copy")
	cmd.Flags().BoolVar(&opts.flush, "flush", false, "first erase every key that the cluster holds")
	cmd.Flags().BoolVar(&opts.cutOver, "cut-over", false, "cut over without being told, as soon as the source takes no writes")
	opts.tls.add(cmd, "from-", "the source")
	cobra.CheckErr(cmd.MarkFlagRequired("from"))
	t.addChangeFlags(cmd)
	return cmd
}

func (t *tool) importData(ctx context.Context, addr string, opts importOptions) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	cluster, held, err := t.servers(ctx, addr)
	if err != nil {
		return unchanged(err)
	}
	if held > 0 && !opts.flush {
		return unchanged(fmt.Errorf("the cluster is not empty, it holds %s: --flush erases them first", topology.Count(int(held), "key")))
	}
	var from origin
	if _, statErr := os.Stat(opts.from); statErr != nil && spec.CheckAddr(opts.from) == nil {
		from, err = t.runningOrigin(ctx, opts, cluster)
	} else {
		from, err = t.storedOrigin(ctx, opts.from, cluster)
	}
	if err != nil {
		return unchanged(err)
	}

	t.printf("Plan:\n")
	if held > 0 {
		t.printf("  Erase the %s that the cluster holds\n", topology.Count(int(held), "key"))
	}
	t.printf("  Copy %s from %s into %s\n%s", topology.Count(int(from.keys), "key"), opts.from, topology.Count(len(cluster.Shards), "shard"), from.plan)
	if proceed, err := t.approve(ctx, "Go ahead?"); err != nil {
		return err
	} else if !proceed {
		return answer(t, transferJSON{Keys: from.keys})
	}
	if held > 0 {
		err = cluster.Erase(ctx)
	}
	if err == nil {
		held, err = from.load(cluster)
	}
	if err != nil {
		return partialError{rootCause(ctx, err), "The cluster's copy is not fit for use, and the source is unchanged. Run the import again with --flush."}
	}
	t.printf("Imported and verified: the cluster holds %s.\n", topology.Count(int(held), "key"))
	return answer(t, transferJSON{Keys: held, Changed: true, Verified: true})
}

func (t *tool) storedOrigin(ctx context.Context, path string, cluster transfer.Servers) (origin, error) {
	files, err := transfer.FindFiles(path)
	if err != nil {
		return origin{}, err
	}
	t.printf("Checking %s\n", topology.Count(len(files), "file"))
	meter := t.display().Start(0)
	contents, err := transfer.Inspect(ctx, files, meter)
	meter.Stop()
	if err == nil {
		err = contents.Modules.Try(ctx, cluster)
	}
	return origin{keys: contents.Keys, load: func(into transfer.Servers) (int64, error) {
		t.printf("Copying the keys\n")
		meter := t.display().Start(contents.Keys)
		defer meter.Stop()
		return transfer.Load(ctx, files, into, meter)
	}}, err
}

func (t *tool) runningOrigin(ctx context.Context, opts importOptions, cluster transfer.Servers) (origin, error) {
	sourceAdmin := t.admin
	sourceAdmin.Password = os.Getenv(sourcePasswordVariable)
	var err error
	if sourceAdmin.TLS, err = opts.tls.config(); err != nil {
		return origin{}, err
	}
	source, err := transfer.Discover(ctx, sourceAdmin, opts.from)
	if err != nil {
		if strings.Contains(err.Error(), "NOAUTH") || strings.Contains(err.Error(), "WRONGPASS") {
			err = fmt.Errorf("%w\nThe source's password belongs in %s", err, sourcePasswordVariable)
		}
		return origin{}, err
	}
	if slices.ContainsFunc(source.Shards, func(s transfer.Shard) bool { return slices.Contains(cluster.Shards, s) }) {
		return origin{}, fmt.Errorf("%s is a node of the cluster itself", opts.from)
	}
	plan := "  Follow its writes until the cut-over\n  Compare every key\n"
	return origin{source.Keys, plan, func(into transfer.Servers) (int64, error) {
		// From here on the signal must not end the process, however early it comes.
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, syscall.SIGUSR1)
		defer signal.Stop(signals)
		job := transfer.Import{From: source, Into: into, Display: t.display(), Copied: func() <-chan struct{} {
			return t.cutOverSignal(ctx, signals, opts.cutOver)
		}}
		if err := job.Run(ctx); err != nil {
			return 0, err
		}
		t.printf("Comparing every key\n")
		meter := t.display().Start(source.Keys)
		defer meter.Stop()
		return transfer.Verify(ctx, source.Servers, into, meter)
	}}, nil
}

// cutOverSignal returns a channel that is closed when the operator says to cut over.
func (t *tool) cutOverSignal(ctx context.Context, signals <-chan os.Signal, atOnce bool) <-chan struct{} {
	order, entered := make(chan struct{}), make(chan struct{})
	if atOnce {
		close(order)
		return order
	}
	t.printf("Following the source. To cut over, stop its writers and then press Enter, or run: kill -USR1 %d\n", os.Getpid())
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
