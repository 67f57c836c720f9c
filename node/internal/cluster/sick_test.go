package cluster_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// breakable restarts a node on a disk in memory, and returns what makes that call fault from then on.
func breakable(n *nodetest.Node, fault memfs.Hook) (breakNow func()) {
	var broken atomic.Bool
	disk := memfs.New(n.Dir)
	disk.SetHook(func(op memfs.Op, path string) error {
		if broken.Load() {
			return fault(op, path)
		}
		return nil
	})
	n.Files = disk
	n.Restart()
	return func() { broken.Store(true) }
}

func full(op memfs.Op, _ string) error {
	if op == memfs.Write {
		return syscall.ENOSPC
	}
	return nil
}

func hung(t *testing.T) memfs.Hook {
	return func(op memfs.Op, _ string) error {
		if op == memfs.Sync || op == memfs.SyncDir {
			<-t.Context().Done()
		}
		return nil
	}
}

// frozen is a file system under fsfreeze, where a sync would return but nothing gets that far.
func frozen(t *testing.T) memfs.Hook {
	return func(memfs.Op, string) error {
		<-t.Context().Done()
		return nil
	}
}

func TestASickPrimaryHandsOverRedirectsAndStops(t *testing.T) {
	for name, c := range map[string]struct {
		args  []string
		fault memfs.Hook
	}{
		"full AOF":    {withAOF, full},
		"full RDB":    {withRDB, full},
		"hung AOF":    {withAOF, hung(t)},
		"hung RDB":    {withRDB, hung(t)},
		"frozen AOF":  {withAOF, frozen(t)},
		"frozen RDB":  {withRDB, frozen(t)},
		"full quorum": {slices.Concat(withAOF, []string{"--cluster-durability", "quorum"}), full},
		"hung quorum": {slices.Concat(withAOF, []string{"--cluster-durability", "quorum"}), hung(t)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			args := slices.Concat(c.args, []string{"--cluster-node-timeout", "2000"})
			primary := nodetest.StartMember(t, args...)
			breakDisk := breakable(primary, c.fault)
			writer := primary.Dial()
			writer.Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
			successor := primary.AddReplica(append(slices.Clip(args), "--replica-priority", "1")...)
			other := primary.AddReplica(args...)
			writer.Expect("CLUSTER VOTERS AUTO", "OK")
			awaitSeats(t, 3, primary, successor, other)
			if slices.Contains(args, "quorum") {
				writer.Await("CLUSTER INFO", "failures_tolerated:1")
			}
			writer.Await("SET k v", "OK")

			breakDisk()
			writer.Send("SET", "other", "v")
			primary.Dial().Send("BGSAVE")
			successor.Dial().Await("SET k later GET", `"v"`)
			writer.Receive() // whatever it says, it must not wait for ever
			writer.Await("GET k", "MOVED")
			writer.Expect("CONFIG SET shutdown-timeout 1", "OK")
			if err := primary.Terminate(0); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAPrimaryWhoseLoopHangsInAWriteIsReplaced(t *testing.T) {
	t.Parallel()
	args := []string{"--appendonly", "yes", "--appendfsync", "everysec", "--cluster-node-timeout", "2000"}
	primary := nodetest.StartMember(t, args...)
	freeze := breakable(primary, frozen(t))
	writer := primary.Dial()
	writer.Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
	successor := primary.AddReplica(append(slices.Clip(args), "--replica-priority", "1")...)
	other := primary.AddReplica(args...)
	writer.Expect("CLUSTER VOTERS AUTO", "OK")
	awaitSeats(t, 3, primary, successor, other)
	writer.Await("SET k v", "OK")
	writer.Expect("WAIT 2 0", "2")

	freeze()
	writer.Send("SET", "other", "v")
	successor.Dial().Await("SET k later GET", `"v"`)
}

func TestANodeThatCannotWriteItsConfigRedirectsAndStops(t *testing.T) {
	for name, block := range map[string]func(path string) error{
		"failing": func(path string) error { return os.Mkdir(path, 0o700) },
		"hung":    func(path string) error { return syscall.Mkfifo(path, 0o600) }, // opening it waits for a reader
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			primaries, replica := withReplica(t, "--cluster-node-timeout", "2000")
			c, draft := primaries[0].Dial(), filepath.Join(primaries[0].Dir, "nodes.conf.tmp")
			for block(draft) != nil { // the node may be using the name
			}
			replica.Dial().Expect("CLUSTER FAILOVER", "OK")
			replica.Dial().Await("SET b later", "OK")
			c.Await("SET b stale", "MOVED")
			awaitSeen(t, primaries[0].ID(), true, replica)
			if reply := c.Do("GET", "a").String(); !strings.HasPrefix(reply, "-MOVED") || primaries[0].Cluster.Agent.StorageError() == nil {
				t.Errorf("got %s", reply)
			}
			c.Await("CLUSTER NODES", "myself,slave")
			if err := primaries[0].Terminate(0); err != nil {
				t.Error(err)
			}
			if reader, err := os.OpenFile(draft, os.O_RDONLY|syscall.O_NONBLOCK, 0); err == nil {
				reader.Close()
			}
		})
	}
}

func TestASignalStopsAPrimaryWhoseDiskHasJustFilled(t *testing.T) {
	t.Parallel()
	args := slices.Concat(withRDB, []string{"--cluster-node-timeout", "2000"})
	primary := nodetest.StartMember(t, args...)
	breakDisk := breakable(primary, full)
	c := primary.Dial()
	c.Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
	successor, other := primary.AddReplica(args...), primary.AddReplica(args...)
	c.Expect("CLUSTER VOTERS AUTO", "OK")
	awaitSeats(t, 3, primary, successor, other)
	c.Await("SET k v", "OK")
	breakDisk()
	for os.Mkdir(filepath.Join(primary.Dir, "nodes.conf.tmp"), 0o700) != nil { // the node may be using the name
	}
	if err := primary.Terminate(0); err != nil {
		t.Error(err)
	}
}

func TestASignalDoesNotStopTheOnlyCopyIfItCannotBeSaved(t *testing.T) {
	t.Parallel()
	n := nodetest.StartMember(t, withRDB...)
	breakDisk := breakable(n, full)
	c := n.Dial()
	c.Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
	c.Await("SET k v", "OK")
	if breakDisk(); n.Terminate(0) == nil {
		t.Fatal("it has stopped")
	}
	c.Expect("GET k", `"v"`)
}
