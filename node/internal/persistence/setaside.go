package persistence

import (
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// setAsideInfix follows dbfilename's stem in the name of a copy, and precedes its time.
const setAsideInfix = ".set-aside-"

// SetAside writes the data to an RDB file that no start will load, and returns
// its path. Of such files it keeps the newest cluster-set-aside-files.
func (s *Service) SetAside(ctx context.Context) (path string, _ error) {
	cfg, fsys := s.engine.Config.Get(), s.files.fs
	prefix := strings.TrimSuffix(cfg.DBFilename, ".rdb") + setAsideInfix
	path = cfg.Path(prefix + time.Now().UTC().Format("20060102T150405.000Z") + ".rdb")
	// Nodes that share a folder have a cluster-config-file each.
	temp := cfg.Path("temp-" + filepath.Base(cfg.ClusterConfigFile) + setAsideInfix + "rdb")
	err := vfs.ReplaceFile(fsys, path, temp, func(w io.Writer) error {
		data, err := snapshot.Take(ctx, s.engine, s.origin.Describe)
		if err != nil {
			return err
		}
		defer data.Close()
		return data.WriteRDB(ctx, w)
	})
	if err != nil {
		return "", err
	}
	names, _ := fsys.List(filepath.Dir(path)) // what is not removed now will be next time
	names = slices.DeleteFunc(names, func(name string) bool {
		return !strings.HasPrefix(name, prefix) || !strings.HasSuffix(name, ".rdb") || name == filepath.Base(path)
	})
	for _, name := range names[:max(0, min(len(names), len(names)+1-cfg.ClusterSetAsideFiles))] {
		if fsys.Remove(cfg.Path(name)) == nil {
			s.engine.Log.Info("removed the oldest data that was set aside", "file", cfg.Path(name))
		}
	}
	return path, nil
}
