package persistence

import (
	"context"
	"io"
	"path/filepath"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
	"github.com/slotd/slotd/slots"
)

// SaveLeftovers writes the keys of some slots to a snapshot that no start loads,
// in place of the last such snapshot, and returns its path.
func (s *Service) SaveLeftovers(ctx context.Context, set slots.Set) (path string, _ error) {
	cfg := s.engine.Config.Get()
	path = cfg.Path("leftovers-" + cfg.DBFilename)
	temp := cfg.Path("temp-" + filepath.Base(cfg.ClusterConfigFile) + ".leftovers") // nodes that share a folder have one each
	return path, vfs.ReplaceFile(s.files.fs, path, temp, func(w io.Writer) error {
		data, err := snapshot.TakeSlots(ctx, s.engine, set, func(snapshot.Aux) {})
		if err != nil {
			return err
		}
		defer data.Close()
		data.OmitLibraries()
		return data.WriteRDB(ctx, w)
	})
}
