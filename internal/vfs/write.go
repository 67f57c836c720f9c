package vfs

import (
	"errors"
	"io"
	"path/filepath"
)

// writeBehindBytes is how much is written between two background syncs.
const writeBehindBytes = 16 << 20

// WriteFile creates path, has write fill it, and syncs it. A failure leaves no
// file. The disk works while write does, so the last sync is short and other
// files' syncs do not queue behind a huge one.
func WriteFile(fsys FS, path string, write func(io.Writer) error) error {
	file, err := fsys.Create(path)
	if err != nil {
		return err
	}
	w := &writeBehind{file: file, idle: make(chan error, 1)}
	w.idle <- nil
	err = write(w)
	if syncErr := <-w.idle; err == nil {
		err = syncErr
	}
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		_ = fsys.Remove(path) // the first error is the one to report
	}
	return err
}

// ReplaceFile gives path the content that write makes, by way of temp. After a
// failure or a crash path holds all of the old content or all of the new.
func ReplaceFile(fsys FS, path, temp string, write func(io.Writer) error) error {
	if err := WriteFile(fsys, temp, write); err != nil {
		return err
	}
	if err := fsys.Rename(temp, path); err != nil {
		_ = fsys.Remove(temp) // the first error is the one to report
		return err
	}
	return fsys.SyncDir(filepath.Dir(path))
}

// Content is an open file to be read in order or at any offset.
type Content struct {
	*io.SectionReader
	io.Closer
}

// OpenContent opens path for reading.
func OpenContent(fsys FS, path string) (Content, error) {
	size, err := fsys.Size(path)
	if err != nil {
		return Content{}, err
	}
	file, err := fsys.Open(path)
	if err != nil {
		return Content{}, err
	}
	return Content{io.NewSectionReader(file, 0, size), file}, nil
}

type writeBehind struct {
	file     File
	unsynced int
	idle     chan error // holds the last sync's result while none is running
}

func (w *writeBehind) Write(p []byte) (int, error) {
	if w.unsynced >= writeBehindBytes {
		select {
		case err := <-w.idle:
			if err != nil {
				w.idle <- err
				return 0, err
			}
			w.unsynced = 0
			go func() { w.idle <- w.file.Sync() }()
		default:
		}
	}
	w.unsynced += len(p)
	return w.file.Write(p)
}
