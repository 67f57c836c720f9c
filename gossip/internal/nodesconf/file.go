package nodesconf

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"github.com/slotd/slotd/internal/textfile"
)

const maxFileSize = 64 << 20

// File is a nodes.conf that this process has locked. Two nodes that shared one
// would share an ID, and could vote twice.
type File struct {
	path   string
	locked *os.File // the file that is at path now
}

// Open locks and reads the file at path, creating it empty if there is none.
func Open(path string) (*File, Contents, error) {
	locked, err := lockCurrent(path)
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

func lockCurrent(path string) (*os.File, error) {
	f, err := lock(path, os.O_RDWR|os.O_CREATE)
	if err != nil {
		return nil, err
	}
	// Its owner may have replaced the file between the open and the lock.
	opened, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	if current, err := os.Stat(path); err != nil || !os.SameFile(opened, current) {
		return nil, errors.Join(inUse(path), f.Close())
	}
	return f, nil
}

func lock(path string, flags int) (*os.File, error) {
	f, err := os.OpenFile(path, flags, 0o644)
	if err != nil {
		return nil, err
	}
	switch err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return nil, errors.Join(inUse(path), f.Close())
	case err != nil:
		return nil, errors.Join(fmt.Errorf("lock %s: %w", path, err), f.Close())
	}
	return f, nil
}

func inUse(path string) error {
	return fmt.Errorf("%s is in use by another node: give each node its own cluster-config-file", path)
}

// Replace makes text the file's contents, atomically and durably. The new file
// is locked before it takes the name, so the name is never unlocked.
func (f *File) Replace(text []byte) error {
	temporary := f.path + ".tmp"
	next, err := lock(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	if _, err = next.Write(text); err == nil {
		err = next.Sync()
	}
	if err == nil {
		err = os.Rename(temporary, f.path)
	}
	if err != nil {
		return errors.Join(err, next.Close(), os.Remove(temporary))
	}
	previous := f.locked
	f.locked = next
	return errors.Join(previous.Close(), syncDir(filepath.Dir(f.path)))
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Close releases the lock.
func (f *File) Close() error { return f.locked.Close() }
