package nodesconf

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/internal/vfs"
)

const maxFileSize = 64 << 20

// File is a nodes.conf that this process has locked. Two nodes that shared one
// would share an ID, and could vote twice.
type File struct {
	path   string
	locked *flock.Flock // the file that is at path now
}

// Open locks and reads the file at path, creating it empty if there is none.
func Open(path string) (*File, Contents, error) {
	locked, err := lock(path)
	if err != nil {
		return nil, Contents{}, err
	}
	var contents Contents
	text, err := textfile.Read(path, maxFileSize)
	if err == nil {
		if contents, err = Parse(text); err != nil {
			err = fmt.Errorf("%s %w", path, err)
		}
	}
	if err == nil {
		// A link stays a link when the file is replaced.
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return nil, Contents{}, errors.Join(err, locked.Close())
	}
	return &File{path: path, locked: locked}, contents, nil
}

func lock(path string) (*flock.Flock, error) {
	locked, err := vfs.LockFile(path, 0o644)
	if errors.Is(err, vfs.ErrLocked) {
		err = fmt.Errorf("%s is in use by another node: give each node its own cluster-config-file", path)
	}
	return locked, err
}

// Replace makes text the file's contents, atomically and durably. The new file
// is locked before it takes the name, so the name is never unlocked.
// A file that is mounted by itself can only be written in place.
func (f *File) Replace(text []byte) error {
	err := f.replace(text)
	if vfs.CannotReplace(err) && vfs.IsAt(f.locked, f.path) && vfs.OverwriteText(f.path, text) == nil {
		return nil
	}
	return err
}

func (f *File) replace(text []byte) error {
	next, err := lock(f.path + vfs.TempSuffix)
	if err != nil {
		return err
	}
	err = vfs.WholeFiles{FS: vfs.OS{}}.Replace(f.path, text)
	if !vfs.IsAt(next, f.path) {
		return errors.Join(err, next.Close())
	}
	// The rename has happened, even if the folder's sync has failed.
	previous := f.locked
	f.locked = next
	return errors.Join(err, previous.Close())
}

// Close releases the lock.
func (f *File) Close() error { return f.locked.Close() }
