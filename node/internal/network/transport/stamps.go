package transport

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/slotd/slotd/node/internal/config"
)

// fileStamps describes, by path, the certificate files that exist. Links are
// followed, because Kubernetes renews a secret by turning one.
type fileStamps map[string]fs.FileInfo

func stampFiles(cfg *config.Config) fileStamps {
	names := []string{cfg.TLSCertFile, cfg.TLSKeyFile, cfg.TLSClientCertFile, cfg.TLSClientKeyFile, cfg.TLSCACertFile}
	entries, _ := os.ReadDir(cfg.Path(cfg.TLSCACertDir)) // loading reports a folder that cannot be read
	for _, entry := range entries {
		names = append(names, filepath.Join(cfg.TLSCACertDir, entry.Name()))
	}
	stamps := fileStamps{}
	for _, name := range names {
		if info, err := os.Stat(cfg.Path(name)); err == nil {
			stamps[name] = info
		}
	}
	return stamps
}

func (s fileStamps) equal(other fileStamps) bool {
	return maps.EqualFunc(s, other, func(a, b fs.FileInfo) bool {
		return os.SameFile(a, b) && a.Size() == b.Size() && a.Mode() == b.Mode() && a.ModTime().Equal(b.ModTime())
	})
}
