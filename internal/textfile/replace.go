package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/slotd/slotd/internal/vfs"
)

// Replace gives a file all of a new text or none of it. It keeps the file's
// permissions, since it may hold passwords, and writes through a symbolic link rather than over it.
// A file that cannot be replaced, such as one that is mounted by itself, is written in place.
func Replace(path, text string) error {
	err := replace(path, text)
	if vfs.CannotReplace(err) && vfs.OverwriteText(path, []byte(text)) == nil {
		return nil
	}
	return err
}

func replace(path, text string) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := fs.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s is not a regular file", path)
		}
		mode = info.Mode().Perm()
	}
	// The name is new each time, as several processes may share the file.
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	if err := temp.Close(); err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	return vfs.ReplaceFile(vfs.OS{}, path, temp.Name(), func(out io.Writer) error {
		_, err := io.WriteString(out, text)
		return errors.Join(err, os.Chmod(temp.Name(), mode))
	})
}
