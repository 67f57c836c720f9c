package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
)

const sourcePasswordVariable = "CLUSTERTOOL_SOURCE_AUTH"

type importOptions struct {
	from, user      string
	password        string // from a URL
	scan, skipUsers bool
	flush, cutOver  bool
	tls             tlsFlags
}

func (t *tool) importCommand() *cobra.Command {
	var opts importOptions
	cmd := &cobra.Command{
		Use:   "import ADDR --from SOURCE",
		Short: "Copy a running Redis, an RDB file or a backup into a cluster",
		Long: "Copy SOURCE into the empty cluster of ADDR. SOURCE is an RDB file, a backup's folder,\n" +
			"or the address of a running Redis or of any node of a Redis Cluster.\n\n" +
			"A running source is followed until you press Enter or send SIGUSR1. Stop its writers\n" +
			"first; every key is then compared. Its password is taken from " + sourcePasswordVariable + ".\n" +
			"An import that was interrupted resumes when it is run again.",
		Example: "  clustertool import db1:7000 --from old-redis:6379\n  clustertool import db1:7000 --from backups/monday",
		Args:    cobra.MatchAll(addressArgs, cobra.ExactArgs(1)),
		RunE:    func(cmd *cobra.Command, args []string) error { return t.importData(cmd.Context(), args[0], opts) },
	}
	cmd.Flags().StringVar(&opts.from, "from", "", "the `SOURCE` to copy")
	cmd.Flags().BoolVar(&opts.flush, "flush", false, "first erase every key that the cluster holds")
	cmd.Flags().BoolVar(&opts.cutOver, "cut-over", false, "cut over without being told, as soon as the source takes no writes")
	cmd.Flags().StringVar(&opts.user, "from-user", "", "the `USER` to log in to the source as")
	cmd.Flags().BoolVar(&opts.scan, "scan", false, "read a running source by SCAN and DUMP, even if it allows PSYNC")
	cmd.Flags().BoolVar(&opts.skipUsers, "skip-users", false, "copy none of the source's users")
	opts.tls.add(cmd, "from-", "the source")
	cobra.CheckErr(cmd.MarkFlagRequired("from"))
	t.addChangeFlags(cmd)
	return cmd
}

func (t *tool) importData(ctx context.Context, addr string, opts importOptions) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if spec.IsURL(opts.from) {
		source, err := spec.ParseEndpoint(opts.from)
		if err != nil {
			return err
		} else if source.Database != 0 {
			return fmt.Errorf("--from names database %d, but an import copies the whole source", source.Database)
		}
		opts.from, opts.user, opts.password = source.Addr, cmp.Or(source.User, opts.user), source.Password
		opts.tls.enabled = opts.tls.enabled || source.TLS
	}
	from, into, mark, err := t.planImport(ctx, addr, opts)
	if err != nil {
		return unchanged(err)
	}
	t.printImportPlan(opts, from, into)
	if proceed, err := t.approve(ctx, "Go ahead?"); err != nil {
		return err
	} else if !proceed {
		return answer(t, transferJSON{Keys: from.keys, Notes: from.notes})
	}
	held, err := t.runImport(ctx, from, into, mark)
	if err != nil {
		return partialError{rootCause(ctx, err), "The cluster's copy is not fit for use, and the source is unchanged. " +
			"Run the import again to resume it, or with --flush to start afresh."}
	}
	t.printf("Imported and verified: the cluster holds %s.\n", topology.Count(int(held), "key"))
	return answer(t, transferJSON{Keys: held, Changed: true, Verified: true, Notes: from.notes})
}

func (t *tool) planImport(ctx context.Context, addr string, opts importOptions) (from origin, into destination, mark admin.ImportMark, err error) {
	if into.Servers, into.held, err = t.servers(ctx, addr); err != nil {
		return from, into, mark, err
	}
	var files []transfer.File
	mark.Source = opts.from
	if _, statErr := os.Stat(opts.from); statErr == nil || spec.CheckAddr(opts.from) != nil {
		if files, err = transfer.FindFiles(opts.from); err == nil {
			mark.Version, err = transfer.VersionOf(files)
		}
		if err != nil {
			return from, into, mark, err
		}
	}
	last, unfinished, err := into.Unfinished(ctx)
	if err != nil {
		return from, into, mark, err
	}
	if into.held > 0 && !opts.flush {
		if into.resumes = unfinished && last.Version == mark.Version && (files != nil || last.Source == mark.Source); !into.resumes {
			return from, into, mark, notEmpty(into.held, last, unfinished)
		}
		mark.Keys = last.Keys
	}
	if files == nil {
		from, err = t.runningOrigin(ctx, opts, into)
	} else {
		from, err = t.storedOrigin(ctx, files, into)
	}
	return from, into, mark, err
}

func notEmpty(held int64, last admin.ImportMark, unfinished bool) error {
	keys := topology.Count(int(held), "key")
	if unfinished {
		keys += fmt.Sprintf(" of an unfinished import from %.200q, which is another source or has changed", last.Source)
	}
	return fmt.Errorf("the cluster is not empty, it holds %s: --flush erases them first", keys)
}

func (t *tool) printImportPlan(opts importOptions, from origin, into destination) {
	t.printf("Plan:\n")
	if held := topology.Count(int(into.held), "key"); into.resumes {
		t.printf("  Resume the unfinished import, of which the cluster holds %s\n", held)
	} else if into.held > 0 {
		t.printf("  Erase the %s that the cluster holds\n", held)
	}
	if len(from.users) > 0 {
		t.printf("  Create the users %.64q\n", from.users.Names())
	}
	t.printf("  Copy %s from %s into %s\n", topology.Count(int(from.keys), "key"), opts.from, topology.Count(len(into.Shards), "shard"))
	for _, step := range from.steps {
		t.printf("  %s\n", step)
	}
	for _, note := range from.notes {
		t.printf("note: %s\n", note)
	}
}

func (t *tool) runImport(ctx context.Context, from origin, into destination, mark admin.ImportMark) (held int64, err error) {
	if into.held > 0 && !into.resumes {
		// No source has this version, so nothing resumes among the keys that are about to go.
		if err := into.Mark(ctx, admin.ImportMark{Source: mark.Source, Version: "erasing"}); err != nil {
			return 0, err
		}
		if err := into.Erase(ctx); err != nil {
			return 0, err
		}
	}
	if err := into.Mark(ctx, mark); err != nil {
		return 0, err
	}
	unsaved, err := from.users.Create(ctx, into.Servers)
	if err != nil {
		return 0, err
	} else if len(unsaved) > 0 {
		t.printf("note: %s could not save the users to an ACL file. Run CONFIG REWRITE there, or a restart loses them.\n", strings.Join(unsaved, ", "))
	}
	if held, err = from.load(mark); err != nil {
		return 0, err
	}
	return held, into.Unmark(ctx)
}
