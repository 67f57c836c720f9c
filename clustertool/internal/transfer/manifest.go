package transfer

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/slots"
)

const (
	// ManifestName is the file that makes a folder a backup.
	ManifestName     = "manifest.json"
	manifestVersion  = 1
	maxManifestBytes = 4 << 20
)

// Manifest lists the files of a backup.
type Manifest struct {
	Version int         `json:"version"`
	Created time.Time   `json:"created"`
	Shards  []ShardFile `json:"shards"`
}

// ShardFile describes the snapshot of one shard.
type ShardFile struct {
	File   string   `json:"file"`
	Slots  []string `json:"slots"`
	Keys   int64    `json:"keys"`
	Bytes  int64    `json:"bytes"`
	SHA256 string   `json:"sha256"`
}

// Write completes the backup in dir, durably and in one step.
func (m Manifest) Write(dir string) error {
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	return textfile.Replace(filepath.Join(dir, ManifestName), string(text)+"\n")
}

// readManifest returns the files of a backup, once each matches its checksum
// and together they hold every slot once.
func readManifest(path string) ([]File, error) {
	text, err := textfile.Read(path, maxManifestBytes)
	if err != nil {
		return nil, err
	}
	var m Manifest
	var syntax *json.SyntaxError
	switch err := json.Unmarshal([]byte(text), &m); {
	case errors.As(err, &syntax):
		return nil, fmt.Errorf("%s line %d: %w", path, 1+strings.Count(text[:syntax.Offset], "\n"), err)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case m.Version != manifestVersion:
		return nil, fmt.Errorf("%s has version %d, and this clustertool reads version %d", path, m.Version, manifestVersion)
	}

	var files []File
	missing := slots.SetOf(slots.Range{Last: slots.Count - 1})
	for _, shard := range m.Shards {
		if !filepath.IsLocal(shard.File) {
			return nil, fmt.Errorf("%s names the file %q, which is outside its folder", path, shard.File)
		}
		file := File{Path: filepath.Join(filepath.Dir(path), shard.File)}
		for _, text := range shard.Slots {
			r, err := slots.ParseRange(text)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			file.slots.AddRange(r)
		}
		before := missing.Len()
		if missing.RemoveAll(&file.slots); before-missing.Len() != file.slots.Len() {
			return nil, fmt.Errorf("%s gives slots of %q to another file too", path, shard.File)
		}
		if sum, err := hashFile(file.Path); err != nil {
			return nil, err
		} else if !strings.EqualFold(sum, shard.SHA256) {
			return nil, fmt.Errorf("%s is damaged or from another backup: its SHA-256 is not the manifest's", file.Path)
		}
		files = append(files, file)
	}
	if !missing.IsEmpty() {
		return nil, fmt.Errorf("%s has no file for slots %s", path, topology.Abridge(&missing))
	}
	return files, nil
}
