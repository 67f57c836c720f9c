package transfer

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/rdb"
)

// readManifest returns the files of a plain backup, once each matches its checksum.
func readManifest(folder string) ([]File, error) {
	ctx, store := context.Background(), archive.Dir(folder)
	if _, err := os.Stat(store.Path(archive.HeadName)); err == nil {
		return nil, fmt.Errorf("%s is a continuous backup: use clustertool restore", folder)
	}
	base, err := archive.ReadBase(ctx, store, "")
	if err != nil {
		return nil, err
	} else if slices.ContainsFunc(base.Shards, func(f archive.ShardFile) bool { return len(f.Importing) > 0 }) {
		return nil, fmt.Errorf("%s was saved while keys were moving one by one: use clustertool restore", folder)
	}
	var files []File
	for i := range base.Shards {
		shard := &base.Shards[i]
		if err := base.Read(ctx, shard, true, func(*rdb.Reader) error { return nil }); err != nil {
			return nil, err
		}
		files = append(files, File{base.Path(shard.File), shard.Claim.Owned})
	}
	return files, nil
}
