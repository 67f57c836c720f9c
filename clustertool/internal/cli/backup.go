package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/backup"
	"github.com/slotd/slotd/clustertool/internal/s3store"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
)

const (
	defaultHold = 40 * time.Millisecond
	maxHold     = time.Second
)

type backupOptions struct {
	hold   time.Duration
	follow bool
	followOptions
}

func (t *tool) backupCommand() *cobra.Command {
	var opts backupOptions
	cmd := &cobra.Command{
		Use:   "backup ADDR FOLDER",
		Short: "Save every shard into a folder, once or continuously",
		Long: "Save all shards as of one instant, with the users, functions and settings.\n" +
			"With --follow, go on to archive every write until stopped. restore reads both kinds.\n\n" +
			"FOLDER is on this machine, or is s3://BUCKET/PREFIX.",
		Example: "  clustertool backup db1:7000 backups/monday\n  clustertool backup db1:7000 s3://backups/shop --follow --keep 7d",
		Args: cobra.MatchAll(addressThen("a folder"), func(cmd *cobra.Command, _ []string) error {
			if opts.hold < time.Millisecond || opts.hold > maxHold {
				return fmt.Errorf("--hold must be from 1ms to %v", maxHold)
			}
			for _, name := range []string{"keep", "base-every", "metrics"} {
				if cmd.Flags().Changed(name) && !opts.follow {
					return fmt.Errorf("--%s needs --follow", name)
				}
			}
			return nil
		}),
		RunE: func(cmd *cobra.Command, args []string) error {
			store, err := openStore(args[1])
			if err != nil {
				return err
			} else if opts.follow {
				return t.followCluster(cmd.Context(), args[0], store, opts)
			}
			return t.backup(cmd.Context(), args[0], store, opts.hold)
		},
	}
	cmd.Flags().BoolVar(&opts.follow, "follow", false, "go on to archive every write, or resume doing so")
	cmd.Flags().DurationVar(&opts.hold, "hold", defaultHold, "the longest that writes are held, which must cover a round trip to every primary")
	opts.followOptions.add(cmd)
	t.addJSONFlag(cmd)
	t.addTimeoutFlag(cmd)
	cmd.AddCommand(t.verifyCommand())
	return cmd
}

// openStore takes a backup's folder, its manifest or its s3:// address.
func openStore(location string) (archive.Store, error) {
	if strings.HasPrefix(location, s3store.Scheme) {
		return s3store.Open(location)
	} else if scheme, _, isURL := strings.Cut(location, "://"); isURL || location == "" {
		return nil, fmt.Errorf("a backup is in a folder or at an s3:// address, and %.20q starts neither", scheme)
	}
	if folder, isBackup := archive.FolderOf(location); isBackup {
		location = folder
	}
	return archive.Dir(location), nil
}

// servers takes charge of a cluster, and returns its primaries and number of keys.
func (t *tool) servers(ctx context.Context, addr string) (transfer.Servers, int64, error) {
	survey, err := t.lockAndSurvey(ctx, addr)
	if err != nil {
		return transfer.Servers{}, 0, err
	}
	return transfer.ServersOf(survey, t.admin)
}

func (t *tool) backup(ctx context.Context, addr string, store archive.Store, hold time.Duration) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if err := checkUnused(ctx, store); err != nil {
		return err
	}
	unlock, err := store.Lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if err := checkUnused(ctx, store); err != nil { // another may have finished just before the lock
		return err
	}
	var notes []string
	base := &backup.Base{Admin: t.admin, Store: store, Hold: hold, Display: t.display()}
	manifest, err := base.Take(ctx, addr)
	if errors.Is(err, backup.ErrNoJournal) {
		notes = append(notes, fmt.Sprintf("The shards are saved at instants that are close, but not the same, as %v.", err))
		manifest, err = t.backUpApart(ctx, addr, base)
	}
	if err == nil {
		err = manifest.Write(ctx, store, "")
	}
	if err != nil {
		return rootCause(ctx, err)
	}
	if manifest.Setup.Users == nil || manifest.Setup.Settings == nil {
		notes = append(notes, "The backup lacks the users or the settings, as ACL LIST or CONFIG GET is refused.")
	}
	t.printNotes(notes)
	when := archive.FormatTime(manifest.Created.UnixMilli())
	t.printf("Saved %s in %s, as of %s.\n", topology.Count(int(manifest.Keys()), "key"), store.Path(""), when)
	return answer(t, transferJSON{Keys: manifest.Keys(), Verified: true, Time: when, Notes: notes})
}

func (t *tool) printNotes(notes []string) {
	for _, note := range notes {
		t.printf("note: %s\n", note)
	}
}

func checkUnused(ctx context.Context, store archive.Store) error {
	for _, name := range []string{archive.ManifestName, archive.HeadName} {
		if _, err := store.ReadAt(ctx, name, 0, 1); err == nil {
			return fmt.Errorf("%s already holds a backup: name another folder", store.Path(""))
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (t *tool) backUpApart(ctx context.Context, addr string, base *backup.Base) (manifest archive.Manifest, _ error) {
	cluster, keys, err := t.servers(ctx, addr)
	if err != nil {
		return manifest, err
	}
	if manifest, err = base.TakeApart(ctx, cluster, keys); err != nil {
		return manifest, err
	}
	// The lock binds only clustertool, and a slot that moved may be in no file.
	survey, err := t.admin.Survey(ctx, addr)
	if err != nil {
		return manifest, err
	}
	if after, _, err := transfer.ServersOf(survey, t.admin); err != nil || !slices.Equal(after.Shards, cluster.Shards) {
		return manifest, errors.Join(errors.New("the cluster changed during the backup: run it again"), err)
	}
	return manifest, nil
}
