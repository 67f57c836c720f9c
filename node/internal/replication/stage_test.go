package replication_test

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/internal/vfs/memfs"
)

const stageLimit = 16 << 20

// watchedDisk calls a hook before each use of a staged sync.
type watchedDisk struct {
	vfs.FS
	beforeWrite, beforeRead func() error
}

type watchedFile struct {
	vfs.File
	disk watchedDisk
}

func (d watchedDisk) Open(path string) (vfs.File, error)   { return d.watch(d.FS.Open, path) }
func (d watchedDisk) Create(path string) (vfs.File, error) { return d.watch(d.FS.Create, path) }

func (d watchedDisk) watch(open func(string) (vfs.File, error), path string) (vfs.File, error) {
	file, err := open(path)
	if err == nil && strings.Contains(path, "temp-sync") {
		file = watchedFile{file, d}
	}
	return file, err
}

func (f watchedFile) Write(p []byte) (int, error) {
	if err := f.disk.beforeWrite(); err != nil {
		return 0, err
	}
	return f.File.Write(p)
}

func (f watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	if err := f.disk.beforeRead(); err != nil {
		return 0, err
	}
	return f.File.ReadAt(p, offset)
}

func pass() error { return nil }

func populate(prefix string, megabytes int) string {
	return fmt.Sprintf("DEBUG POPULATE %d %s 1000", 1000*megabytes, prefix)
}

// startFilled starts a node with stageLimit and old data, which it has saved.
func startFilled(t *testing.T, megabytes int, beforeWrite, beforeRead func() error) *server {
	s := start(t, "--maxmemory", strconv.Itoa(stageLimit), "--save", "3600 1")
	s.node.Files = watchedDisk{memfs.New(s.node.Dir), beforeWrite, beforeRead}
	s.restart()
	s.Expect(populate("old", megabytes), "OK")
	s.Expect("SAVE", "OK")
	return s
}

func startPrimaryOf(t *testing.T, megabytes int) *server {
	s := start(t)
	s.Expect(populate("new", megabytes), "OK")
	return s
}

func TestAFullSyncStaysWithinMaxmemory(t *testing.T) {
	for name, c := range map[string]struct {
		old, next int
		staged    bool
	}{
		"both fit":           {4, 4, false},
		"the node is full":   {12, 12, true},
		"the data has grown": {5, 13, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var replica *server
			var most atomic.Int64
			measure := func() error {
				most.Store(max(most.Load(), replica.node.Engine.UsedMemory()))
				return nil
			}
			primary := startPrimaryOf(t, c.next)
			replica = startFilled(t, c.old, measure, measure)
			replica.follow(primary.port)
			replica.awaitField("master_link_status", "up")
			primary.Expect("SET later 1", "OK")
			replica.awaitState(primary)
			if staged := most.Load() > 0; staged != c.staged || most.Load() > stageLimit {
				t.Errorf("staged: %v, with up to %d bytes in use", staged, most.Load())
			}
			if names, _ := replica.node.Files.List(replica.node.Dir); strings.Contains(fmt.Sprint(names), "temp-sync") {
				t.Errorf("the folder has %v", names)
			}
		})
	}
}

func TestABadStagedSyncLeavesTheOldData(t *testing.T) {
	t.Parallel()
	file := snapshotOf(t, "SELECT 9", "SET new 1")
	replica := startFilled(t, 12, pass, pass)
	replica.restart("--databases", "2")
	primary := followScript(replica)
	for _, transfer := range []string{withLength(file)[:len(file)-5], withLength(file)} {
		socket, _ := primary.answer(transfer)
		_ = socket.CloseWrite()
		_, _ = io.Copy(io.Discard, socket)
		replica.Expect("DBSIZE", "12000")
	}
}

func TestAFullDiskDoesNotStopASyncThatTheMachineHasRoomFor(t *testing.T) {
	t.Parallel()
	primary := startPrimaryOf(t, 1)
	replica := startFilled(t, 12, func() error { return syscall.ENOSPC }, pass)
	replica.follow(primary.port)
	replica.awaitState(primary)
}

func TestAPromotionDuringAStagedLoadGetsAllTheNewData(t *testing.T) {
	t.Parallel()
	reading, proceed := make(chan struct{}), make(chan struct{})
	var begun atomic.Bool
	primary := startPrimaryOf(t, 2)
	replica := startFilled(t, 12, pass, func() error {
		if !begun.Swap(true) {
			close(reading)
			<-proceed
		}
		return nil
	})
	replica.follow(primary.port)
	<-reading
	promoted := make(chan struct{})
	go func() {
		defer close(promoted)
		replica.node.Replication.Promote()
	}()
	replica.awaitField("role", "master")
	if reply := replica.Do("SET", "k", "v").String(); !strings.HasPrefix(reply, "-LOADING") {
		t.Errorf("a write during the load got %s", reply)
	}
	close(proceed)
	<-promoted
	replica.Expect("DBSIZE", "2000")
}

func TestAStagedSyncThatCannotBeReadBackLeavesTheOldFiles(t *testing.T) {
	t.Parallel()
	primary := startPrimaryOf(t, 1)
	replica := startFilled(t, 12, pass, func() error { return syscall.EIO })
	replica.follow(primary.port)
	if err := replica.node.Wait(); err == nil || !strings.Contains(err.Error(), "cannot load the full sync") {
		t.Errorf("the node ended with %v", err)
	}
	replica.restart()
	replica.Expect("DBSIZE", "12000")
}
