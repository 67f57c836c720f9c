package persistence

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/persistence/aof"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// Check verifies an RDB file, or an AOF given by its folder, its manifest or any
// of its files, and describes it on out. It runs no command, so it finds damage
// but not a command that would fail. With fix it cuts the tear off an AOF, after
// keeping a copy of that file.
func Check(fsys vfs.FS, registry *types.Registry, path string, fix bool, out io.Writer) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	paths, lockPath, err := locate(fsys, path)
	if err != nil {
		return err
	}
	c := &checker{types: registry, out: out}
	if lockPath == "" && strings.HasSuffix(path, ".rdb") {
		return c.checkRDB(fsys, path)
	}
	if fix && lockPath != "" {
		lock, err := fsys.Lock(lockPath)
		if err != nil {
			return fmt.Errorf("cannot repair the AOF: %w", err)
		}
		defer lock.Close()
	}
	end, err := aof.Read(fsys, paths, c)
	switch {
	case err != nil:
		return err
	case end.Tear == nil:
		fmt.Fprintf(out, "OK: %d keys in snapshots and %d bytes of commands\n", c.keys, c.commandBytes)
		return nil
	case !fix:
		return fmt.Errorf("%v; --fix keeps a copy of the file and cuts them off", end.Tear)
	}
	backup, err := keepCopy(fsys, end.Tear.Path)
	if err == nil {
		err = end.Tear.Cut(fsys)
	}
	if err == nil {
		fmt.Fprintf(out, "%v\nFixed: they are cut off, and the file as it was is in %s\n", end.Tear, backup)
	}
	return err
}

// locate returns the files of the AOF that path belongs to and its lock, or path
// alone if no manifest lists it.
func locate(fsys vfs.FS, path string) (paths []string, lockPath string, err error) {
	if _, err := fsys.Size(path); err != nil {
		return nil, "", err
	}
	if names, err := fsys.List(path); err == nil {
		names = slices.DeleteFunc(names, func(name string) bool {
			return !strings.HasSuffix(name, aof.ManifestSuffix) || strings.HasPrefix(name, "temp-")
		})
		if len(names) != 1 {
			return nil, "", fmt.Errorf("%s holds %d manifests: name the file to check", path, len(names))
		}
		path = filepath.Join(path, names[0])
	}
	dir := filepath.Dir(path)
	prefix, isManifest := strings.CutSuffix(aof.PrefixOf(filepath.Base(path)), aof.ManifestSuffix)
	folder, err := aof.OpenFolder(fsys, dir, prefix)
	switch {
	case err == nil && (isManifest || slices.Contains(folder.Paths(), path)):
		return folder.Paths(), aofLockPath(dir, prefix), nil
	case isManifest:
		return nil, "", err
	}
	return []string{path}, "", nil
}

func keepCopy(fsys vfs.FS, path string) (backup string, err error) {
	for n := 1; ; n++ {
		backup = fmt.Sprintf("%s.backup%d", path, n)
		if _, err := fsys.Size(backup); errors.Is(err, fs.ErrNotExist) {
			break
		} else if err != nil {
			return "", err
		}
	}
	content, err := vfs.OpenContent(fsys, path)
	if err != nil {
		return "", err
	}
	defer content.Close()
	return backup, vfs.ReplaceFile(fsys, backup, backup+".partial", func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}

// checker is an aof.Replayer that only counts.
type checker struct {
	types              *types.Registry
	out                io.Writer
	keys, commandBytes int
}

func (c *checker) checkRDB(fsys vfs.FS, path string) error {
	content, err := vfs.OpenContent(fsys, path)
	if err != nil {
		return err
	}
	defer content.Close()
	r, err := rdb.NewReader(c.StartFile(path, content))
	if err == nil {
		err = c.Snapshot(r)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	fmt.Fprintf(c.out, "OK: RDB version %d with %d keys\n", r.Version(), c.keys)
	return nil
}

func (c *checker) StartFile(path string, content io.Reader) io.Reader {
	fmt.Fprintf(c.out, "Checking %q\n", path)
	return content
}

func (c *checker) Snapshot(r *rdb.Reader) error {
	keys, err := snapshot.Verify(c.types, r, func(what string) { fmt.Fprintf(c.out, "Warning: a load leaves out %s\n", what) })
	c.keys += keys
	return err
}

func (c *checker) Commands(encoded []byte) (int, error) {
	c.commandBytes += len(encoded)
	return len(encoded), nil
}
