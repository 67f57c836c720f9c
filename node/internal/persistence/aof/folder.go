package aof

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/slotd/slotd/internal/vfs"
)

// ManifestSuffix ends the name of a manifest.
const ManifestSuffix = ".manifest"

var partSuffix = regexp.MustCompile(`\.\d+\.(base\.rdb|base\.aof|incr\.aof)$`)

// Folder is the files of one AOF. It is not safe for concurrent use.
//
// The manifest alone says which files count. A file is complete and its name
// synced before a manifest lists it, and is removed only after a manifest
// without it is synced.
type Folder struct {
	fs       vfs.FS
	dir      string
	prefix   string
	manifest manifest
	// single is set while the AOF is one file beside dir, as before Redis 7.
	single bool
	// The last numbers given out. They do not go back after a failure, since a
	// manifest whose write failed may have reached the disk all the same.
	baseSeq, incrementalSeq int64
}

// OpenFolder reads the manifest of the AOF whose files are in dir and start with
// prefix. It changes nothing.
func OpenFolder(fsys vfs.FS, dir, prefix string) (*Folder, error) {
	f := &Folder{fs: fsys, dir: dir, prefix: prefix}
	err := f.readManifest()
	if errors.Is(err, fs.ErrNotExist) {
		err = f.checkManifestNotLost()
	}
	if err != nil {
		return nil, err
	}
	old := manifest{{prefix, 1, roleBase}}
	interruptedUpgrade := slices.Equal(f.manifest, old) && !f.exists(f.path(prefix))
	if (f.manifest == nil || interruptedUpgrade) && f.exists(f.singlePath()) {
		f.manifest, f.single = old, true
	}
	f.baseSeq, f.incrementalSeq = f.manifest.lastSeq(roleBase), f.manifest.lastSeq(roleIncremental)
	return f, nil
}

// Empty reports whether there is no AOF yet.
func (f *Folder) Empty() bool { return f.manifest == nil }

// Paths returns the files that hold the data, in order.
func (f *Folder) Paths() []string {
	if f.single {
		return []string{f.singlePath()}
	}
	var paths []string
	for _, p := range f.manifest.live() {
		paths = append(paths, f.path(p.name))
	}
	return paths
}

func (f *Folder) path(name string) string { return filepath.Join(f.dir, name) }
func (f *Folder) singlePath() string      { return filepath.Join(filepath.Dir(f.dir), f.prefix) }
func (f *Folder) manifestPath() string    { return f.path(f.prefix + ManifestSuffix) }
func (f *Folder) draftPath() string       { return f.path("temp-" + f.prefix + ManifestSuffix) }

// exists takes a file that cannot be examined to exist, so that the error comes
// out when it is opened.
func (f *Folder) exists(path string) bool {
	_, err := f.fs.Size(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func (f *Folder) readManifest() error {
	content, err := vfs.OpenContent(f.fs, f.manifestPath())
	if err != nil {
		return err
	}
	defer content.Close()
	if content.Size() > maxManifestBytes {
		return fmt.Errorf("%s: it is larger than %d bytes", f.manifestPath(), maxManifestBytes)
	}
	data, err := io.ReadAll(content)
	if err != nil {
		return err
	}
	if f.manifest, err = parseManifest(data); err != nil {
		return fmt.Errorf("%s: %w", f.manifestPath(), err)
	}
	return nil
}

// checkManifestNotLost tells data that has lost its manifest from the remains
// of an unfinished first rewrite, beside which prepare left a draft.
func (f *Folder) checkManifestNotLost() error {
	parts, err := f.listParts()
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if len(parts) > 0 && !f.exists(f.draftPath()) {
		return fmt.Errorf("%s is missing, but %s is there: restore the manifest, or move the folder away to start without it",
			f.manifestPath(), parts[0])
	}
	return err
}

// listParts returns the files that are named like this AOF's parts.
func (f *Folder) listParts() ([]string, error) {
	names, err := f.fs.List(f.dir)
	return slices.DeleteFunc(names, func(name string) bool {
		return name == f.prefix || PrefixOf(name) != f.prefix
	}), err
}

// PrefixOf returns the name of a part less its number and extension.
func PrefixOf(name string) string { return partSuffix.ReplaceAllString(name, "") }
