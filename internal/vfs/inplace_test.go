package vfs_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/slotd/slotd/internal/vfs"
)

func TestOverwriteTextKeepsTheFileItself(t *testing.T) {
	path, link := filepath.Join(t.TempDir(), "file"), filepath.Join(t.TempDir(), "link")
	if os.WriteFile(path, []byte("some text\n"), 0o600) != nil || os.Link(path, link) != nil {
		t.Fatal("cannot make the file")
	}
	for _, text := range []string{"a longer text than before\n", "short\n"} {
		err := vfs.OverwriteText(path, []byte(text))
		if got, _ := os.ReadFile(link); err != nil || string(got) != text {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

// Linux's /proc stands for any file system that cannot sync a folder.
func TestAFolderThatCannotBeSyncedIsNoFailure(t *testing.T) {
	if _, err := os.Stat("/proc/self"); err != nil {
		t.Skip(err)
	}
	if err := (vfs.OS{}).SyncDir("/proc/self"); err != nil {
		t.Error(err)
	}
}
