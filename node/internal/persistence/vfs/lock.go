package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// ErrLocked reports a lock that another holds.
var ErrLocked = errors.New("another node is using it")

// maxLockAttempts bounds how often Lock starts over because a holder has just
// removed the file.
const maxLockAttempts = 8

// Lock implements FS. The lock belongs to the open file, so it also keeps two
// nodes of one process apart.
func (OS) Lock(path string) (io.Closer, error) {
	for range maxLockAttempts {
		f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, fileMode)
		if err != nil {
			return nil, err
		}
		err = syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil && stillNamed(f) {
			return heldLock{f}, nil
		}
		_ = f.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			break
		}
		if err != nil {
			return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
		}
	}
	return nil, &fs.PathError{Op: "lock", Path: path, Err: ErrLocked}
}

func stillNamed(f *os.File) bool {
	opened, err1 := f.Stat()
	named, err2 := os.Stat(f.Name())
	return err1 == nil && err2 == nil && os.SameFile(opened, named)
}

type heldLock struct{ file *os.File }

// Close removes the file while it is still locked, so that whoever locks it
// next sees that it is gone and makes another.
func (l heldLock) Close() error {
	if stillNamed(l.file) {
		_ = os.Remove(l.file.Name()) // one left behind does no harm
	}
	return l.file.Close()
}
