package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/feed"
	"github.com/slotd/slotd/clustertool/internal/s3store"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/textfile"
)

const maxCursorFileBytes = 16 << 20

type changesOptions struct {
	from, pattern      string
	since, until       timeFlag
	follow             bool
	cursor, cursorFile string
}

func (t *tool) changesCommand() *cobra.Command {
	var opts changesOptions
	cmd := &cobra.Command{
		Use:   "changes --from FOLDER|ADDR",
		Short: "List the writes with their times, or follow them",
		Long: "List the writes in a continuous backup, or those in the backlogs of a running cluster.\n\n" +
			"With --follow, list a cluster's writes as they happen: in order for each key, and at least once.\n" +
			"With --json, each line is a write, a cursor to resume from, or the news that writes were undone.",
		Example: "  clustertool changes --from backups/shop --since '1h ago' --match 'cart:*'\n" +
			"  clustertool changes --from db1:7000 --follow --json --cursor-file feed.cursor",
		Args: cobra.MatchAll(cobra.NoArgs, func(*cobra.Command, []string) error {
			if opts.until != 0 && opts.until <= opts.since {
				return errors.New("--until is not later than --since")
			} else if (opts.follow || opts.cursor+opts.cursorFile != "") && opts.from != "" && !isAddress(opts.from) {
				return errors.New("--follow and cursors need a cluster's address in --from")
			}
			return nil
		}),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return t.changes(cmd.Context(), opts, escapingWriter{cmd.ErrOrStderr()})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.from, "from", "", "a backup's folder or s3:// address, or a node's address (`SOURCE`)")
	flags.Var(&opts.since, "since", `list the writes from this time on, in RFC 3339 or as "10m ago"`)
	flags.Var(&opts.until, "until", "list the writes before this time")
	flags.StringVar(&opts.pattern, "match", "*", "list only flushes, and the writes to keys that match this `GLOB`")
	flags.BoolVar(&opts.follow, "follow", false, "go on listing a cluster's writes until stopped")
	flags.StringVar(&opts.cursor, "cursor", "", "resume after this `CURSOR`, which --json has printed")
	flags.StringVar(&opts.cursorFile, "cursor-file", "", "resume after the cursor in this `FILE`, and keep the latest there")
	flags.BoolVar(&t.json, "json", false, "print a line of JSON for each write, with its arguments in full")
	cmd.MarkFlagsMutuallyExclusive("cursor", "cursor-file")
	cobra.CheckErr(cmd.MarkFlagRequired("from"))
	t.addTimeoutFlag(cmd)
	return cmd
}

// isAddress tells a node from a backup. A folder that exists wins.
func isAddress(source string) bool {
	if _, err := os.Stat(source); err == nil || strings.HasPrefix(source, s3store.Scheme) {
		return false
	}
	return spec.IsURL(source) || spec.CheckAddr(source) == nil
}

func (t *tool) changes(ctx context.Context, opts changesOptions, stderr io.Writer) error {
	printer := &changePrinter{out: bufio.NewWriter(t.stdout), json: t.json, cursorFile: opts.cursorFile}
	filter := feed.Filter{SinceMs: int64(opts.since), UntilMs: cmp.Or(int64(opts.until), math.MaxInt64), Pattern: opts.pattern}
	var err error
	if isAddress(opts.from) {
		printer.printsCursors = t.json && (opts.follow || opts.cursor != "")
		err = t.liveChanges(ctx, opts, filter, printer, timedLines(stderr))
	} else {
		err = storedChanges(ctx, opts.from, filter, printer)
	}
	if printer.untimed {
		fmt.Fprintln(stderr, "note: Some writes have no time. A node keeps times only while it is followed, or with aof-timestamp-enabled.")
	}
	return errors.Join(err, printer.finish())
}

func (t *tool) liveChanges(ctx context.Context, opts changesOptions, filter feed.Filter, printer *changePrinter, log func(string, ...any)) error {
	addrs := []string{opts.from}
	if err := t.adopt(addrs); err != nil {
		return err
	}
	if opts.cursorFile != "" {
		text, err := textfile.Read(opts.cursorFile, maxCursorFileBytes)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		opts.cursor = strings.TrimSpace(text)
	}
	live := &feed.Live{
		Admin: t.admin, Addr: addrs[0], Filter: filter, Follow: opts.follow, Cursor: opts.cursor, FromNow: opts.follow && opts.since == 0,
		Log: log, Warn: func(format string, args ...any) { log("warning: "+format, args...) },
	}
	if !opts.follow {
		live.Log = func(string, ...any) {}
	}
	return live.Run(ctx, printer)
}

// storedChanges lists what there is, and then fails if the list may lack something.
func storedChanges(ctx context.Context, location string, filter feed.Filter, printer *changePrinter) error {
	store, err := openStore(location)
	if err != nil {
		return err
	}
	catalog, err := archive.Open(ctx, store)
	if err != nil {
		return err
	} else if !catalog.IsContinuous() {
		return fmt.Errorf("%s has no journal, as it was saved without --follow", store.Path(""))
	}
	if err := catalog.CheckOverlap(filter.SinceMs, filter.UntilMs); err != nil {
		return err
	}
	if err := feed.Stored(ctx, catalog, filter, printer); err != nil {
		return err
	}
	for _, fault := range catalog.Faults {
		if fault.File > 0 {
			err = errors.Join(err, fault.Err)
		}
	}
	for _, gap := range catalog.Gaps {
		if gap.NoticedMs >= filter.SinceMs && gap.FromMs < filter.UntilMs {
			err = errors.Join(err, errors.New(gap.String()))
		}
	}
	if err != nil {
		return fmt.Errorf("the list is incomplete, because\n%w", err)
	}
	return nil
}
