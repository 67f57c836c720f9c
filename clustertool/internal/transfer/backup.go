package transfer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/rdb"
)

// Backup writes a snapshot of each shard into dir, all at once so that their
// instants are close. They become a backup when the manifest is written.
func Backup(ctx context.Context, from Servers, dir string, meter *progress.Meter) (Manifest, error) {
	manifest := Manifest{Version: manifestVersion, Created: time.Now().UTC().Truncate(time.Second), Shards: make([]ShardFile, len(from.Shards))}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return manifest, err
	}
	group, ctx := errgroup.WithContext(ctx)
	for i, shard := range from.Shards {
		group.Go(func() error {
			file := &manifest.Shards[i]
			file.File, file.Slots = fmt.Sprintf("shard-%d.rdb", i+1), strings.Fields(shard.Slots.String())
			c, err := dial(ctx, shard.Addr, from.Admin)
			if err == nil {
				err = saveShard(c, shard, filepath.Join(dir, file.File), file, meter)
			}
			if err != nil {
				return fmt.Errorf("saving %s: %w", shard.Addr, err)
			}
			return nil
		})
	}
	return manifest, group.Wait()
}

// saveShard parses the snapshot as it arrives, which checks it and finds its end.
func saveShard(c *conn, shard Shard, path string, entry *ShardFile, meter *progress.Meter) error {
	if _, err := c.call("REPLCONF", "rdb-only", "1"); err != nil {
		return err
	}
	if _, err := c.requestSnapshot("SYNC"); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	r, err := rdb.NewReader(io.TeeReader(c.in, file))
	if err != nil {
		return err
	}
	found, err := walk(r, &shard.Slots, meter, skipKey)
	if err != nil {
		return err
	}
	entry.Keys, entry.Bytes = found.Keys, r.Offset()
	if err := errors.Join(file.Truncate(entry.Bytes), file.Sync()); err != nil {
		return err
	}
	entry.SHA256, err = hashFile(path)
	return err
}

func hashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), err
}
