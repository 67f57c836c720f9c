package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

// Store holds the files of one backup. Names are relative, with slashes. The error
// for a missing file is fs.ErrNotExist. A file is written whole or not at all, and durably.
type Store interface {
	// Path returns what to call a file in a message.
	Path(name string) string
	// Open reads a file from its start.
	Open(ctx context.Context, name string) (io.ReadCloser, error)
	// ReadAt returns some bytes of a file, or fewer if it ends before them.
	ReadAt(ctx context.Context, name string, offset, length int64) ([]byte, error)
	// Write gives a file the content that fill makes.
	Write(ctx context.Context, name string, fill func(io.Writer) error) error
	// Put is Write for a small file. Unless it may replace one, it fails with fs.ErrExist.
	Put(ctx context.Context, name string, content []byte, replace bool) error
	// List returns the files below a folder, in order.
	List(ctx context.Context, folder string) ([]string, error)
	Remove(ctx context.Context, name string) error
	// Lock keeps out other writers, or fails with ErrBusy.
	Lock(ctx context.Context) (unlock func(), _ error)
}

// ErrBusy says that a store has a writer already.
var ErrBusy = errors.New("another backup is writing there")

// Dir is a Store on this machine. Only its owner may read what it makes.
type Dir string

const partialSuffix = ".partial"

// FolderOf returns the backup that path is the folder, the manifest or the head of.
func FolderOf(path string) (folder string, isBackup bool) {
	if name := filepath.Base(path); name == ManifestName || name == HeadName {
		return filepath.Dir(path), true
	}
	for _, name := range []string{ManifestName, HeadName, journalFolder, basesFolder, ShardFileName(0)} {
		if _, err := os.Stat(filepath.Join(path, name)); err == nil {
			return path, true
		}
	}
	return "", false
}

// Path implements Store.
func (d Dir) Path(name string) string { return filepath.Join(string(d), filepath.FromSlash(name)) }

// Open implements Store.
func (d Dir) Open(_ context.Context, name string) (io.ReadCloser, error) {
	return os.Open(d.Path(name))
}

// ReadAt implements Store.
func (d Dir) ReadAt(_ context.Context, name string, offset, length int64) ([]byte, error) {
	file, err := os.Open(d.Path(name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	content := make([]byte, max(0, min(length, info.Size()-offset)))
	_, err = file.ReadAt(content, offset)
	return content, err
}

// Write implements Store.
func (d Dir) Write(_ context.Context, name string, fill func(io.Writer) error) error {
	path := d.Path(name)
	if err := makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	_ = os.Remove(path + partialSuffix) // what a crash has left; a failure shows below
	file, err := os.OpenFile(path+partialSuffix, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = fill(file); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name()) // the first error is the one to report
		return err
	}
	return syncFolder(filepath.Dir(path))
}

// makeFolder makes each missing folder durably.
func makeFolder(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncFolder(filepath.Dir(path))
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}

// Put implements Store. The caller holds the lock.
func (d Dir) Put(ctx context.Context, name string, content []byte, replace bool) error {
	if _, err := os.Stat(d.Path(name)); err == nil && !replace {
		return fmt.Errorf("%s: %w", d.Path(name), fs.ErrExist)
	}
	return d.Write(ctx, name, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// List implements Store.
func (d Dir) List(_ context.Context, folder string) (names []string, _ error) {
	err := fs.WalkDir(os.DirFS(string(d)), folder, func(name string, entry fs.DirEntry, err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	})
	return names, err
}

// Remove implements Store. A base's folder goes with its last file.
func (d Dir) Remove(_ context.Context, name string) error {
	if err := os.Remove(d.Path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if strings.Count(name, "/") > 1 {
		_ = os.Remove(filepath.Dir(d.Path(name))) // fails while it has files
	}
	return nil
}

// Lock implements Store. The lock ends with the process.
func (d Dir) Lock(context.Context) (unlock func(), _ error) {
	if err := makeFolder(string(d)); err != nil {
		return nil, err
	}
	lock := flock.New(string(d), flock.SetFlag(os.O_RDONLY))
	if locked, err := lock.TryLock(); err != nil {
		return nil, fmt.Errorf("cannot lock %s: %w", string(d), err)
	} else if !locked {
		return nil, fmt.Errorf("%s: %w", string(d), ErrBusy)
	}
	return func() { _ = lock.Close() }, nil
}
