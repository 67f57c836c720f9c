package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
)

func (t *tool) backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup ADDR FOLDER",
		Short: "Save every shard into a folder",
		Long: "Write an RDB file for each shard, and a manifest, into a folder on this machine.\n" +
			"import restores it into a cluster of any size.",
		Args: addressThen("a folder"),
		RunE: func(cmd *cobra.Command, args []string) error { return t.backup(cmd.Context(), args[0], args[1]) },
	}
	t.addJSONFlag(cmd)
	t.addTimeoutFlag(cmd)
	return cmd
}

// servers takes charge of a cluster, and returns its primaries and number of keys.
func (t *tool) servers(ctx context.Context, addr string) (transfer.Servers, int64, error) {
	survey, err := t.lockAndSurvey(ctx, addr)
	if err != nil {
		return transfer.Servers{}, 0, err
	}
	return transfer.ServersOf(survey, t.admin)
}

func (t *tool) backup(ctx context.Context, addr, dir string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if _, err := os.Stat(filepath.Join(dir, transfer.ManifestName)); err == nil {
		return fmt.Errorf("%s already holds a backup: name another folder", dir)
	}
	cluster, keys, err := t.servers(ctx, addr)
	if err != nil {
		return err
	}
	t.printf("Saving %s\n", topology.Count(len(cluster.Shards), "shard"))
	meter := t.display().Start(keys)
	manifest, err := transfer.Backup(ctx, cluster, dir, meter)
	if meter.Stop(); err != nil {
		return rootCause(ctx, err)
	}

	// The lock binds only clustertool, and a slot that moved may be in no file.
	survey, err := t.admin.Survey(ctx, addr)
	if err != nil {
		return err
	}
	if after, _, err := transfer.ServersOf(survey, t.admin); err != nil || !slices.Equal(after.Shards, cluster.Shards) {
		return errors.Join(errors.New("the cluster changed during the backup: run it again"), err)
	}
	if err := manifest.Write(dir); err != nil {
		return err
	}
	keys = 0
	for _, shard := range manifest.Shards {
		keys += shard.Keys
	}
	t.printf("Saved %s in %s.\n", topology.Count(int(keys), "key"), dir)
	return answer(t, transferJSON{Keys: keys, Verified: true})
}
