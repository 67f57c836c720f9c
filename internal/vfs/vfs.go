// Package vfs is the part of a file system that persistence needs, as an
// interface, so that a test can make any call fail or be the last before a
// power cut.
package vfs

import (
	"errors"
	"io"
	"os"
	"syscall"
)

// FS is a file system. A file's content survives a power cut once the file is
// synced, and its name, or the lack of it, once its directory is.
type FS interface {
	// Open opens a file for reading.
	Open(path string) (File, error)
	// Create opens a new or emptied file for appending.
	Create(path string) (File, error)
	// OpenAppend opens an existing file for appending.
	OpenAppend(path string) (File, error)
	// Size returns the length of a file.
	Size(path string) (int64, error)
	// Rename atomically moves a file, replacing any at to.
	Rename(from, to string) error
	Remove(path string) error
	// MakeDir creates a directory unless it exists.
	MakeDir(path string) error
	// List returns the names in a directory, sorted.
	List(dir string) ([]string, error)
	SyncDir(dir string) error
	// Lock holds path, as a lock file, until the result is closed or the process
	// ends. It fails with ErrLocked if another holds it.
	Lock(path string) (io.Closer, error)
	// BootID names this run of the operating system, or is empty if that is
	// unknown. While it stays the same, what was written but not synced is kept.
	BootID() string
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriteCloser
	Sync() error
	Truncate(size int64) error
}

// OS is the operating system's file system.
type OS struct{}

// Data files are for their owner and its group alone, less the umask.
const (
	fileMode = 0o640
	dirMode  = 0o750
)

func openFile(path string, flags int) (File, error) {
	f, err := os.OpenFile(path, flags, fileMode)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Open implements FS.
func (OS) Open(path string) (File, error) { return openFile(path, os.O_RDONLY) }

// Create implements FS.
func (OS) Create(path string) (File, error) {
	return openFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|os.O_TRUNC)
}

// OpenAppend implements FS.
func (OS) OpenAppend(path string) (File, error) { return openFile(path, os.O_WRONLY|os.O_APPEND) }

// Size implements FS.
func (OS) Size(path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

// Rename implements FS.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// Remove implements FS.
func (OS) Remove(path string) error { return os.Remove(path) }

// MakeDir implements FS.
func (OS) MakeDir(path string) error { return os.MkdirAll(path, dirMode) }

// List implements FS.
func (OS) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// SyncDir implements FS.
func (OS) SyncDir(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	// Some file systems, such as those that a virtual machine shares with its host, cannot sync a folder.
	if err = f.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EBADF) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
