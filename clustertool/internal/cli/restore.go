package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/restore"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/slots"
)

type restoreOptions struct {
	from, base, slots       string
	until                   timeFlag
	selection               restore.Selection
	flush                   bool
	skipUsers, skipSettings bool
}

func (t *tool) restoreCommand() *cobra.Command {
	var opts restoreOptions
	cmd := &cobra.Command{
		Use:   "restore ADDR --from FOLDER",
		Short: "Bring back all keys or some, as they were at any time",
		Long: "Restore a backup into the empty cluster of ADDR, as of the latest time or just before --until.\n\n" +
			"With --match or --slots the cluster may be in use. Those keys become as they were at that\n" +
			"time, so one that did not exist then is deleted. All other keys are left alone.",
		Example: "  clustertool restore db1:7000 --from backups/shop --until 2027-01-02T14:03:00Z\n" +
			"  clustertool restore db1:7000 --from s3://backups/shop --until '10m ago' --match 'cart:*'",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1), func(cmd *cobra.Command, _ []string) error { return opts.readSelection(cmd) }),
		RunE: func(cmd *cobra.Command, args []string) error { return t.restore(cmd.Context(), args[0], opts) },
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.from, "from", "", "the backup's `FOLDER` or s3:// address")
	flags.Var(&opts.until, "until", `restore the state just before this time, in RFC 3339 or as "10m ago"`)
	flags.StringVar(&opts.selection.Pattern, "match", "", "restore only the keys that match this `GLOB`")
	flags.StringVar(&opts.slots, "slots", "", "restore only the keys in these slots, such as 0-5460,7000 (`RANGE`)")
	flags.BoolVar(&opts.selection.KeepExtra, "keep-extra", false, "with --match or --slots, keep the keys that did not exist at that time")
	flags.BoolVar(&opts.flush, "flush", false, "first erase every key that the cluster holds")
	flags.StringVar(&opts.base, "base", "", "start from the base of this `NAME`, if a later one is damaged")
	flags.BoolVar(&opts.skipUsers, "skip-users", false, "create none of the backup's users")
	flags.BoolVar(&opts.skipSettings, "skip-settings", false, "change none of the cluster's settings")
	cobra.CheckErr(cmd.MarkFlagRequired("from"))
	t.addChangeFlags(cmd)
	return cmd
}

// readSelection takes an empty --match or --slots for a mistake, and never for all keys.
func (o *restoreOptions) readSelection(cmd *cobra.Command) (err error) {
	s, matches, ranges := &o.selection, cmd.Flags().Changed("match"), cmd.Flags().Changed("slots")
	if s.Slots, s.Partial = slots.SetOf(slots.Range{Last: slots.Count - 1}), matches || ranges; ranges {
		if s.Slots, err = following.ParseSlots(strings.Fields(strings.ReplaceAll(o.slots, ",", " "))); err != nil {
			return fmt.Errorf("--slots: %w", err)
		}
	}
	switch {
	case matches && s.Pattern == "", s.Slots.IsEmpty():
		return errors.New("--match and --slots must not be empty")
	case s.Partial && o.flush:
		return errors.New("--flush erases every key, so it does not go with --match or --slots")
	case !s.Partial && s.KeepExtra:
		return errors.New("--keep-extra needs --match or --slots")
	}
	s.Pattern = cmp.Or(s.Pattern, "*")
	return nil
}

// restoration is a restore that has been checked.
type restoration struct {
	*restore.Restore
	plan     *archive.Plan
	into     transfer.Servers
	held     int64
	users    transfer.Users
	settings transfer.Settings
	notes    []string
}

func (t *tool) restore(ctx context.Context, addr string, opts restoreOptions) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var work restoration
	err := t.planRestore(ctx, addr, opts, &work)
	if work.Restore != nil {
		defer work.Close()
	}
	if err != nil {
		return unchanged(rootCause(ctx, err))
	}
	t.printRestorePlan(opts, &work)
	when := archive.FormatTime(work.plan.UnixMs)
	if proceed, err := t.approve(ctx, "Go ahead?"); err != nil {
		return err
	} else if !proceed {
		return answer(t, transferJSON{Keys: work.BaseKeys, Time: when, Notes: work.notes})
	}
	outcome, err := t.runRestore(ctx, opts, &work)
	if err != nil {
		state := "The cluster is not fit for use yet."
		if opts.selection.Partial {
			state = "Some of the keys have been restored, and the others are unchanged."
		}
		return partialError{rootCause(ctx, err), state + " Run the restore again, with --until " + when + "."}
	}
	if outcome.Expired > 0 {
		outcome.Notes = append(outcome.Notes, fmt.Sprintf("The restore has left out %s whose expiry time has passed.", topology.Count(int(outcome.Expired), "key")))
	}
	t.printNotes(outcome.Notes)
	t.printf("Restored %s as of %s", topology.Count(int(outcome.Written), "key"), when)
	if outcome.Deleted > 0 {
		t.printf(", and deleted %d that did not exist then", outcome.Deleted)
	}
	t.printf(".\n")
	return answer(t, transferJSON{Keys: outcome.Written, Deleted: outcome.Deleted, Changed: true, Verified: true, Time: when, Notes: append(work.notes, outcome.Notes...)})
}

func (t *tool) planRestore(ctx context.Context, addr string, opts restoreOptions, work *restoration) error {
	store, err := openStore(opts.from)
	if err != nil {
		return err
	}
	catalog, err := awaitCatalog(ctx, store, &opts.selection.Slots, int64(opts.until))
	if err != nil {
		return err
	}
	if work.plan, err = catalog.Plan(&opts.selection.Slots, cmp.Or(int64(opts.until), archive.Latest), opts.base); err != nil {
		return err
	}
	if work.into, work.held, err = t.servers(ctx, addr); err != nil {
		return err
	}
	if !opts.selection.Partial {
		if err := work.planWhole(ctx, opts); err != nil {
			return err
		}
	}
	t.printf("Checking the backup\n")
	meter := t.display().Start(work.plan.Base.Keys())
	work.Restore, err = restore.Prepare(ctx, work.plan, catalog.Commands(), work.into, opts.selection, meter)
	meter.Stop()
	work.notes = append(work.notes, work.Notes...)
	for _, fault := range work.plan.Bypassed {
		work.notes = append(work.notes, fmt.Sprintf("The restore does not need it, but %v.", fault.Err))
	}
	if later := catalog.ReachMs(); opts.until == 0 && later > work.plan.UnixMs+staleMs {
		work.notes = append(work.notes, fmt.Sprintf("Some shards' journals go on to %s, but not all. --slots can restore those.", archive.FormatTime(later)))
	}
	return err
}

const (
	// staleMs is how far a running follower may be behind.
	staleMs = 2000
	// catalogWaits is how often a restore looks again for a time that has only just passed.
	catalogWaits = 3
)

// awaitCatalog gives a running follower a moment to store the time that is wanted, if that is a recent one.
func awaitCatalog(ctx context.Context, store archive.Store, wanted *slots.Set, unixMs int64) (*archive.Catalog, error) {
	for waits := 0; ; waits++ {
		catalog, err := archive.Open(ctx, store)
		if err != nil || waits == catalogWaits || !catalog.IsContinuous() {
			return catalog, err
		}
		spans, nowMs := catalog.Spans(wanted), time.Now().UnixMilli()
		if len(spans) == 0 || unixMs > nowMs || unixMs <= spans[len(spans)-1].ToMs || spans[len(spans)-1].ToMs < nowMs-staleMs {
			return catalog, nil
		}
		time.Sleep(staleMs * time.Millisecond / (catalogWaits + 1))
	}
}

func (w *restoration) planWhole(ctx context.Context, opts restoreOptions) error {
	last, unfinished, err := w.into.Unfinished(ctx)
	if err != nil {
		return err
	}
	if again := unfinished && last.Version == admin.RestoreVersion && last.Source == opts.from; w.held > 0 && !opts.flush && !again {
		return fmt.Errorf("the cluster is not empty, it holds %s: --flush erases them first, and --match or --slots restores only some",
			topology.Count(int(w.held), "key"))
	}
	var notes []string
	if !opts.skipUsers {
		if w.users, w.notes, err = transfer.PlanStoredUsers(ctx, w.plan.Setup.Users, w.into); err != nil {
			return err
		}
	}
	if !opts.skipSettings {
		w.settings, notes, err = transfer.PlanSettings(ctx, w.plan.Setup.Settings, w.into)
	}
	w.notes = append(w.notes, notes...)
	return err
}

func (t *tool) printRestorePlan(opts restoreOptions, w *restoration) {
	t.printf("Plan:\n")
	what := "every key"
	if s := opts.selection; s.Partial {
		if what = "the keys"; s.Pattern != "*" {
			what += fmt.Sprintf(" that match %.100q", s.Pattern)
		}
		if s.Slots.Len() < slots.Count {
			what += " in slots " + topology.Abridge(&s.Slots)
		}
	} else if w.held > 0 {
		t.printf("  Erase the %s that the cluster holds\n", topology.Count(int(w.held), "key"))
	}
	if len(w.users) > 0 {
		t.printf("  Create the users %.64q\n", w.users.Names())
	}
	for _, name := range slices.Sorted(maps.Keys(w.settings)) {
		t.printf("  Set %s to %.100q\n", name, w.settings[name])
	}
	t.printf("  Restore %s as of %s into %s\n", what, archive.FormatTime(w.plan.UnixMs), topology.Count(len(w.into.Shards), "shard"))
	t.printf("    from %s in the base of %s, and %s since\n",
		topology.Count(int(w.BaseKeys), "key"), archive.FormatTime(w.plan.Base.UnixMs()), topology.Count(int(w.Writes), "write"))
	if held := topology.Count(int(w.Selected), "such key"); w.Selected > 0 && opts.selection.KeepExtra {
		t.printf("  Of the %s in the cluster now, replace those that existed then\n", held)
	} else if w.Selected > 0 {
		t.printf("  Of the %s in the cluster now, replace those that existed then, and delete the rest\n", held)
	}
	if len(w.MissingIndexes) > 0 {
		t.printf("  Create the search indexes %.64q\n", w.MissingIndexes)
	}
	t.printNotes(w.notes)
}

func (t *tool) runRestore(ctx context.Context, opts restoreOptions, w *restoration) (outcome restore.Outcome, err error) {
	if !opts.selection.Partial {
		if err := t.prepareWhole(ctx, opts, w); err != nil {
			return outcome, err
		}
	}
	t.printf("Restoring the keys\n")
	meter := t.display().Start(w.BaseKeys)
	outcome, err = w.Run(ctx, meter)
	if meter.Stop(); err != nil || opts.selection.Partial {
		return outcome, err
	}
	return outcome, w.into.Unmark(ctx)
}

// prepareWhole leaves the cluster empty, marked, and with the backup's users and settings.
func (t *tool) prepareWhole(ctx context.Context, opts restoreOptions, w *restoration) error {
	if err := w.into.Mark(ctx, admin.ImportMark{Source: opts.from, Version: admin.RestoreVersion}); err != nil {
		return err
	}
	if w.held > 0 {
		if err := w.into.Erase(ctx); err != nil {
			return err
		}
	}
	unsaved, err := w.users.Create(ctx, w.into)
	if err != nil {
		return err
	} else if len(unsaved) > 0 {
		t.printf("note: %s could not save the users to an ACL file. Run CONFIG REWRITE there, or a restart loses them.\n", strings.Join(unsaved, ", "))
	}
	if unsaved, err = w.settings.Apply(ctx, w.into); len(unsaved) > 0 {
		t.printf("note: %s could not save the settings to a file, so a restart loses them.\n", strings.Join(unsaved, ", "))
	}
	return err
}
