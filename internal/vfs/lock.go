package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/gofrs/flock"
)

// ErrLocked reports a lock that another holds.
var ErrLocked = errors.New("another node is using it")

// maxLockAttempts bounds how often LockFile starts over because a holder has
// just removed or replaced the file.
const maxLockAttempts = 8

// LockFile locks the file at path, which it creates with mode if there is none.
// It fails with ErrLocked if another holds it. The lock belongs to the open file,
// so it follows a rename, and also keeps two nodes of one process apart.
func LockFile(path string, mode fs.FileMode) (*flock.Flock, error) {
	for range maxLockAttempts {
		lock := flock.New(path, flock.SetFlag(os.O_WRONLY|os.O_CREATE), flock.SetPermissions(mode))
		held, err := lock.TryLock()
		if _, named := errors.AsType[*fs.PathError](err); named {
			return nil, err
		} else if err != nil {
			return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
		}
		if !held {
			break
		}
		if IsAt(lock, path) {
			return lock, nil
		}
		_ = lock.Close()
	}
	return nil, &fs.PathError{Op: "lock", Path: path, Err: ErrLocked}
}

// IsAt reports whether path names the file that is locked.
func IsAt(lock *flock.Flock, path string) bool {
	opened, err1 := lock.Stat()
	named, err2 := os.Stat(path)
	return err1 == nil && err2 == nil && os.SameFile(opened, named)
}

// Lock implements FS.
func (OS) Lock(path string) (io.Closer, error) {
	lock, err := LockFile(path, fileMode)
	if err != nil {
		return nil, err
	}
	return lockFile{lock}, nil
}

type lockFile struct{ lock *flock.Flock }

// Close removes the file while it is still locked, so that whoever locks it
// next sees that it is gone and makes another.
func (l lockFile) Close() error {
	if IsAt(l.lock, l.lock.Path()) {
		_ = os.Remove(l.lock.Path()) // one left behind does no harm
	}
	return l.lock.Close()
}
