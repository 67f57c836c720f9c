package vfs

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// CannotReplace reports whether an error says that a file can be changed only in
// place: it is a mount of its own, or its folder is not writable.
func CannotReplace(err error) bool {
	return errors.Is(err, syscall.EBUSY) || errors.Is(err, syscall.EXDEV) || errors.Is(err, syscall.EROFS) || errors.Is(err, fs.ErrPermission)
}

// OverwriteText gives an existing file a new text, as nearly atomically as can be done in
// place. The file gets its room first, so a full disk leaves the old text, and
// one write then covers all of that. Empty lines fill the difference meanwhile.
func OverwriteText(path string, text []byte) (err error) {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	old, next := int(info.Size()), len(text)
	if _, err := f.WriteAt(bytes.Repeat([]byte("\n"), max(next-old, 0)), int64(old)); err != nil {
		return err
	}
	if _, err := f.WriteAt(append(text[:next:next], bytes.Repeat([]byte("\n"), max(old-next, 0))...), 0); err != nil {
		return err
	}
	if err := f.Sync(); err != nil {
		return err
	}
	return f.Truncate(int64(next))
}
