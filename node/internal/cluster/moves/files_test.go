package moves_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

const (
	countKeys = "CLUSTER COUNTKEYSINSLOT 3300"
	listKeys  = "CLUSTER GETKEYSINSLOT 3300 1"
)

// No rule comes due during a test, and nothing is synced unasked.
func savingRarely() []string { return []string{"--save", "3600 1"} }
func neverSyncing() []string { return []string{"--appendonly", "yes", "--appendfsync", "no"} }

func persistences() map[string][]string {
	return map[string][]string{"RDB": savingRarely(), "AOF": neverSyncing()}
}

// giveDisk restarts a node on a disk whose power can be cut.
func giveDisk(n *nodetest.Node, args ...string) *memfs.FS {
	disk := memfs.New(n.Dir)
	n.Files = disk
	n.Restart(args...)
	n.Dial().Await("CLUSTER INFO", "cluster_state:ok")
	return disk
}

// cutPower stops nodes. Those on a disk lose what they have not synced. The disks
// fail first, so that nodes.conf, which is elsewhere, cannot get ahead of them.
func cutPower(nodes ...*nodetest.Node) {
	for _, n := range nodes {
		if disk, ok := n.Files.(*memfs.FS); ok {
			disk.SetHook(func(memfs.Op, string) error { return syscall.EIO })
		}
	}
	for _, n := range slices.Backward(nodes) { // replicas are listed last, and must not be elected
		n.Abort()
		if disk, ok := n.Files.(*memfs.FS); ok {
			n.Files = disk.Crash(nil)
		}
	}
}

func restart(nodes ...*nodetest.Node) {
	for _, n := range nodes {
		n.Restart()
	}
}

// onDisk returns what a command says on a node that starts from n's files after a power cut.
func onDisk(t *testing.T, n *nodetest.Node, args []string, request string) string {
	t.Helper()
	reader := nodetest.Start(t)
	defer func() { reader.Abort() }()
	reader.Files = n.Files.(*memfs.FS).Crash(nil)
	reader.Restart(append(args, "--dir", n.Dir)...)
	return reader.Dial().Do(strings.Fields(request)...).String()
}

func addReplicaOnDisk(t *testing.T, primary *nodetest.Node, args ...string) *nodetest.Node {
	t.Helper()
	replica := primary.AddReplica()
	giveDisk(replica, args...)
	c := replica.Dial()
	c.Await("INFO replication", "master_link_status:up")
	if err := replica.Persistence.Secure(context.Background(), replica.Persistence.Checkpoint()); err != nil {
		t.Fatal(err)
	}
	return replica
}

// startWithTargetOnDisks starts three primaries. The second, and a replica of it, have disks.
func startWithTargetOnDisks(t *testing.T, args ...string) (source, target, replica *nodetest.Node) {
	t.Helper()
	nodes := nodetest.StartCluster(t, 3)
	giveDisk(nodes[1], args...)
	return nodes[0], nodes[1], addReplicaOnDisk(t, nodes[1], args...)
}

// awaitOnDisk waits for onDisk to return want.
func awaitOnDisk(t *testing.T, n *nodetest.Node, args []string, request, want string) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if got := onDisk(t, n, args, request); got != want {
			return fmt.Errorf("the files of node %d answer %s with %s, want %s", n.Port, request, got, want)
		}
		return nil
	})
}

func moveByKeys(from, to *nodetest.Node) {
	s, c := from.Dial(), to.Dial()
	c.Await("CLUSTER INFO", "cluster_state:ok")
	s.Await("CLUSTER INFO", "cluster_state:ok")
	c.Expect("CLUSTER SETSLOT 3300 IMPORTING "+from.ID(), "OK")
	s.Await("CLUSTER SETSLOT 3300 MIGRATING "+to.ID(), "OK")
	for _, key := range s.Do("CLUSTER", "GETKEYSINSLOT", "3300", "1000").Elements {
		s.Expect(migrateKey(to, key.Text), "OK")
	}
	c.Expect("CLUSTER SETSLOT 3300 NODE "+to.ID(), "OK")
	s.Expect("CLUSTER SETSLOT 3300 NODE "+to.ID(), "OK")
}

func TestEveryMemberOfTheTargetHasTheKeysOnDiskBeforeTheCommit(t *testing.T) {
	t.Parallel()
	for name, args := range persistences() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source, target, replica := startWithTargetOnDisks(t, args...)
			fill(t, source)
			defer migrateUntil(t, source, target, migrate.Committing)()
			for _, n := range []*nodetest.Node{target, replica} {
				if got := onDisk(t, n, args, "DBSIZE"); got != "307" {
					t.Errorf("node %d has %s keys on disk", n.Port, got)
				}
			}
		})
	}
}

func TestSavedKeysOutlastACrashOfAllAndLeftoversDoNot(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, savingRarely()...)
	source, target := nodes[0], nodes[1]
	fill(t, source)
	source.Dial().Expect("SAVE", "OK")
	want := digest(source)
	startMove(source, target, moved)
	expectOutcome(t, source, migrate.Succeeded, "")
	cutPower(nodes...)
	restart(nodes...)

	s := source.Dial()
	s.Await(listKeys, "[]")
	if got := digest(target); got != want {
		t.Errorf("the target has the digest %s, want %s", got, want)
	}
	if _, err := os.Stat(filepath.Join(source.Dir, "leftovers-dump.rdb")); err != nil {
		t.Error(err)
	}
	s.Expect("SAVE", "OK")
	awaitRest(t, want, nodes...)
}

// The keys leave by either method, one is deleted, and the slot returns.
func TestOldFilesReviveNothingInASlotThatReturns(t *testing.T) {
	t.Parallel()
	atomically := func(t *testing.T, from, to *nodetest.Node) {
		from.Dial().Await("CLUSTER INFO", "cluster_state:ok")
		startMove(from, to, moved)
		expectOutcome(t, from, migrate.Succeeded, "")
	}
	byKeys := func(_ *testing.T, from, to *nodetest.Node) { moveByKeys(from, to) }
	for name, c := range map[string]struct {
		away, back   func(*testing.T, *nodetest.Node, *nodetest.Node)
		crashBetween bool
		args         []string
	}{
		"atomically both ways":         {atomically, atomically, false, savingRarely()},
		"atomically, crash, by keys":   {atomically, byKeys, true, savingRarely()},
		"by keys, crash, by keys":      {byKeys, byKeys, true, savingRarely()},
		"by keys both ways":            {byKeys, byKeys, false, savingRarely()},
		"with snapshots saved by hand": {atomically, byKeys, false, nil},
		"with an AOF that never syncs": {byKeys, byKeys, true, neverSyncing()},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := nodetest.StartCluster(t, 3)
			home, away := nodes[0], nodes[1]
			giveDisk(home, c.args...)
			home.Dial().Expect("MSET {b}kept old {b}deleted v", "OK")
			home.Dial().Expect("SAVE", "OK")
			if err := home.Persistence.AOF.Sync(); err != nil {
				t.Fatal(err)
			}
			c.away(t, home, away)
			away.Dial().Await("DEL {b}deleted", "1")
			away.Dial().Expect("SET {b}kept new", "OK")
			if c.crashBetween {
				home.Dial().Await("GET {b}kept", "MOVED")
				home.Cluster.AwaitReconciled()
				cutPower(home)
				home.Restart()
			}
			c.back(t, away, home)
			home.Dial().Await("MGET {b}kept {b}deleted", `["new" nil]`)
			if got := onDisk(t, home, c.args, "GET {b}deleted"); got != "nil" {
				t.Errorf("the deleted key is on disk as %s", got)
			}
			awaitOnDisk(t, home, c.args, "GET {b}kept", `"new"`)
			cutPower(home)
			home.Restart()
			home.Dial().Await("MGET {b}kept {b}deleted", `["new" nil]`)
		})
	}
}

func TestSourcesReplicaDropsTheLeftoversInItsFiles(t *testing.T) {
	t.Parallel()
	for name, args := range persistences() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := nodetest.StartCluster(t, 3)
			source, target := nodes[0], nodes[1]
			fill(t, source)
			replica := addReplicaOnDisk(t, source, args...)
			replica.Dial().Await("SAVE", "OK")
			startMove(source, target, moved)
			expectOutcome(t, source, migrate.Succeeded, "")
			replica.Dial().Await(listKeys, "[]")
			replica.Dial().Await("CLUSTER NODES", " 3000-3400 5461")
			replica.Cluster.AwaitReconciled()
			cutPower(source, replica)
			replica.Restart()
			c := replica.Dial()
			c.Do("CLUSTER", "FAILOVER", "TAKEOVER") // unless it has been elected already
			c.Await("ROLE", "master")
			c.Await(listKeys, "[]")
		})
	}
}

func TestAbortedMoveLeavesNothingInTheTargetsFiles(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, savingRarely()...)
	source, target := nodes[0], nodes[1]
	fill(t, source)
	proceed := migrateUntil(t, source, target, migrate.Committing)
	target.Dial().Expect("SAVE", "OK")
	source.Dial().Expect("CLUSTER CANCELSLOTMIGRATIONS", "OK")
	proceed()
	expectOutcome(t, target, migrate.Failed, "")
	target.Restart()
	target.Dial().Await(listKeys, "[]")
}

func TestSlowSaveOfTheTargetPausesNothingAndMissesNothingSaved(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, savingRarely()...)
	source, target := nodes[0], nodes[1]
	s := source.Dial()
	s.Expect("CONFIG SET repl-timeout 1", "OK")
	saving, proceed := make(chan struct{}), make(chan struct{})
	var once sync.Once
	release := sync.OnceFunc(func() { close(proceed) })
	defer release()
	var pausedSaves atomic.Int32
	giveDisk(target).SetHook(func(op memfs.Op, path string) error {
		if op == memfs.Rename && strings.HasSuffix(path, "dump.rdb") {
			if source.Moves.Reports()[0].State == migrate.Paused {
				pausedSaves.Add(1)
			}
			once.Do(func() {
				close(saving)
				<-proceed
			})
		}
		return nil
	})
	committing := make(chan string, 1)
	onState(source, func(ctx context.Context, state migrate.State) {
		if state == migrate.Committing || state == migrate.Failed {
			committing <- source.Moves.Reports()[0].Message
			<-ctx.Done()
		}
	})
	s.Await("SET b before", "OK")
	startMove(source, target, moved)
	select {
	case <-saving:
	case message := <-committing:
		t.Fatalf("the target has not saved (%s)", message)
	}
	s.Expect("SET b meanwhile", "OK")
	s.Expect("SAVE", "OK")
	s.Do("BLPOP", "{b}nothing", "1.5") // longer than repl-timeout
	release()
	if message := <-committing; message != "" {
		t.Fatal(message)
	}
	if got := onDisk(t, target, nil, "GET b"); got != `"meanwhile"` || pausedSaves.Load() > 0 {
		t.Errorf("the target has %s on disk, after %d saves within the pause", got, pausedSaves.Load())
	}
}

func TestMoveFailsIfTheTargetsShardCannotStoreTheKeys(t *testing.T) {
	t.Parallel()
	source, target, replica := startWithTargetOnDisks(t, savingRarely()...)
	fill(t, source)
	fails := func(n *nodetest.Node, message string) {
		t.Helper()
		disk := n.Files.(*memfs.FS)
		disk.SetHook(func(op memfs.Op, path string) error {
			if op == memfs.Write && strings.HasSuffix(path, ".rdb") {
				return syscall.ENOSPC
			}
			return nil
		})
		defer disk.SetHook(nil)
		startMove(source, target, moved)
		expectOutcome(t, source, migrate.Failed, message)
		expectOutcome(t, source, migrate.Failed, "no space left")
		source.Dial().Expect("DBSIZE", "307")
	}
	fails(replica, replica.ID()+" cannot store")
	fails(target, "the target cannot store")
}

func TestCommitWaitsForAnAOFThatIsBeingCreated(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	source, target := nodes[0], nodes[1]
	proceed := make(chan struct{})
	release := sync.OnceFunc(func() { close(proceed) })
	defer release()
	giveDisk(target).SetHook(func(op memfs.Op, path string) error {
		if op == memfs.Sync && strings.Contains(path, "base") {
			<-proceed
		}
		return nil
	})
	target.Dial().Expect("CONFIG SET appendonly yes", "OK")
	fill(t, source)
	startMove(source, target, moved)
	target.Dial().Await(countKeys, "307")
	source.Dial().Expect("BLPOP {b}nothing 0.1", "nil") // it goes on serving
	release()
	expectOutcome(t, source, migrate.Succeeded, "")
	if got := onDisk(t, target, neverSyncing(), "DBSIZE"); got != "307" {
		t.Errorf("the target has %s keys on disk", got)
	}
}

func TestSlotThatArrivesByKeysReachesEveryDisk(t *testing.T) {
	t.Parallel()
	for name, args := range persistences() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source, target, replica := startWithTargetOnDisks(t, args...)
			source.Dial().Await("SET b v", "OK")
			moveByKeys(source, target)
			awaitOnDisk(t, target, args, "DBSIZE", "1")
			awaitOnDisk(t, replica, args, "DBSIZE", "1")
		})
	}
}

func TestReplicaThatChangesShardReplacesASnapshotSavedByHand(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	fill(t, nodes[0])
	replica := addReplicaOnDisk(t, nodes[0])
	c := replica.Dial()
	c.Expect("SAVE", "OK")
	c.Expect("CLUSTER REPLICATE "+nodes[1].ID(), "OK")
	awaitOnDisk(t, replica, nil, "DBSIZE", "0")
}
