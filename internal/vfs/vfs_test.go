package vfs_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/internal/vfs/memfs"
)

func replace(fsys vfs.FS, path, content string) error {
	return vfs.ReplaceFile(fsys, path, path+".tmp", func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return err
	})
}

func read(t *testing.T, fsys vfs.FS, path string) string {
	t.Helper()
	content, err := vfs.OpenContent(fsys, path)
	if err != nil {
		return "missing"
	}
	defer content.Close()
	data, err := io.ReadAll(content)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestBothFileSystemsBehaveAlike(t *testing.T) {
	root := t.TempDir()
	for _, fsys := range []vfs.FS{vfs.OS{}, memfs.New(root)} {
		dir := filepath.Join(root, "dir")
		path := filepath.Join(dir, "file")
		must(t, fsys.MakeDir(dir))
		must(t, replace(fsys, path, "old"))
		must(t, replace(fsys, path, "newer"))
		f, err := fsys.OpenAppend(path)
		must(t, err)
		must(t, f.Truncate(3))
		_, err = io.WriteString(f, "est")
		must(t, errors.Join(err, f.Close()))

		lock, err := fsys.Lock(path + ".lock")
		must(t, err)
		if _, err := fsys.Lock(path + ".lock"); !errors.Is(err, vfs.ErrLocked) {
			t.Errorf("%T: locking twice: %v", fsys, err)
		}
		must(t, lock.Close())
		lock, err = fsys.Lock(path + ".lock")
		must(t, err)
		must(t, lock.Close())

		names, err := fsys.List(dir)
		if got := read(t, fsys, path); err != nil || got != "newest" || !slices.Equal(names, []string{"file"}) {
			t.Errorf("%T: %q in %q, %v", fsys, got, names, err)
		}
	}
}

func TestReplaceFileIsAtomicThroughAnyCrash(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	fsys := memfs.New()
	must(t, replace(fsys, "/file", "old"))
	seen := map[string]bool{}
	fsys.SetHook(func(memfs.Op, string) error {
		for range 20 {
			seen[read(t, fsys.Crash(rng), "/file")] = true
		}
		return nil
	})
	must(t, replace(fsys, "/file", "new"))
	if len(seen) != 2 || !seen["old"] || !seen["new"] || read(t, fsys.Crash(nil), "/file") != "new" {
		t.Fatalf("crashes left %v", seen)
	}
}

func TestCrashDropsWhatWasNotSynced(t *testing.T) {
	fsys := memfs.New()
	f, err := fsys.Create("/file")
	must(t, err)
	expect := func(afterCrash, afterKill string) {
		t.Helper()
		crashed, killed := read(t, fsys.Kill().Crash(nil), "/file"), read(t, fsys.Kill(), "/file")
		if crashed != afterCrash || killed != afterKill {
			t.Fatalf("a crash left %q and a kill %q", crashed, killed)
		}
	}
	_, _ = io.WriteString(f, "a")
	must(t, f.Sync())
	expect("missing", "a")
	must(t, fsys.SyncDir("/"))
	_, _ = io.WriteString(f, "b")
	expect("a", "ab")
	fsys.SetHook(func(memfs.Op, string) error { return syscall.EIO })
	if f.Sync() == nil {
		t.Fatal("the sync did not fail")
	}
	fsys.SetHook(nil)
	must(t, f.Sync())
	expect("a", "ab")
}

func TestWriteFileReportsAFailedBackgroundSync(t *testing.T) {
	fsys := memfs.New()
	var syncs atomic.Int32
	fsys.SetHook(func(op memfs.Op, _ string) error {
		if op == memfs.Sync && syncs.Add(1) == 1 {
			return syscall.EIO
		}
		return nil
	})
	err := vfs.WriteFile(fsys, "/big", func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 16<<20))
		_, _ = w.Write([]byte("more"))
		return nil
	})
	if !errors.Is(err, syscall.EIO) || read(t, fsys, "/big") != "missing" {
		t.Fatalf("got %v", err)
	}
}
