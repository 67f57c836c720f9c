package persistence

import (
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/persistence/aof"
)

// files holds the locks that keep other nodes off this one's files. Each is
// taken when first needed, so that nodes that write nothing can share a folder.
type files struct {
	fs vfs.FS

	mu      sync.Mutex
	rdbPath string
	rdbLock io.Closer
	aofPath string
	folder  *aof.Folder
	aofLock io.Closer
}

// lockRDB returns the path of the snapshot, and of the file that it is made in.
func (f *files) lockRDB(cfg *config.Config) (path, temp string, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if path = cfg.Path(cfg.DBFilename); path != f.rdbPath {
		lock, err := f.fs.Lock(path + ".lock")
		if err != nil {
			return "", "", lockError(err, path, "dbfilename")
		}
		release(f.rdbLock)
		f.rdbPath, f.rdbLock = path, lock
	}
	return path, cfg.Path("temp-" + cfg.DBFilename), nil
}

// aofFolder locks and opens the AOF. Only the running job may use the result.
func (f *files) aofFolder(cfg *config.Config) (*aof.Folder, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	dir := cfg.Path(cfg.AppendDirname)
	if f.folder != nil && dir == f.aofPath {
		return f.folder, nil
	}
	lock, err := f.fs.Lock(aofLockPath(dir, cfg.AppendFilename))
	if err != nil {
		return nil, lockError(err, dir, "appenddirname")
	}
	folder, err := aof.OpenFolder(f.fs, dir, cfg.AppendFilename)
	if err != nil {
		release(lock)
		return nil, err
	}
	release(f.aofLock)
	f.aofPath, f.folder, f.aofLock = dir, folder, lock
	return folder, nil
}

// aofLockPath lies beside the folder, which need not exist yet.
func aofLockPath(dir, prefix string) string { return dir + "." + prefix + ".lock" }

func lockError(err error, path, setting string) error {
	if errors.Is(err, vfs.ErrLocked) {
		return fmt.Errorf("%s: %w; give each node its own dir or %s", path, vfs.ErrLocked, setting)
	}
	return err
}

func (f *files) unlock() {
	f.mu.Lock()
	defer f.mu.Unlock()
	release(f.rdbLock)
	release(f.aofLock)
	f.rdbPath, f.rdbLock, f.folder, f.aofLock = "", nil, nil, nil
}

func release(lock io.Closer) {
	if lock != nil {
		_ = lock.Close() // the lock is gone whatever this says
	}
}
