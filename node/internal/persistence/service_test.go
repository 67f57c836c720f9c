package persistence_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestSaveRuleAppliesOnceEnoughHasChanged(t *testing.T) {
	n := nodetest.Start(t, "--save", "1 2")
	c := n.Dial()
	c.Expect("SET a 1", "OK")
	c.Await("INFO persistence", `rdb_changes_since_last_save:1\r\n`)
	c.Expect("SET b 2", "OK")
	c.Await("INFO persistence", `rdb_changes_since_last_save:0\r\n`)
	c.Await("INFO persistence", `rdb_saves:1\r\n`)
	n.Restart()
	n.Dial().Expect("DBSIZE", "2")
}

func TestFlushedDataDoesNotComeBack(t *testing.T) {
	n := nodetest.Start(t, "--save", "3600 1")
	c := n.Dial()
	c.Expect("SET a 1", "OK")
	c.Expect("SAVE", "OK")
	c.Expect("FLUSHALL", "OK")
	c.Await("INFO persistence", `rdb_changes_since_last_save:0\r\n`)
	n.Restart()
	n.Dial().Expect("DBSIZE", "0")
}

func TestBackgroundJobsTakeTurnsAndBGSAVEHoldsItsInstant(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	n, c := s.run(disk)
	c.Expect("SET k before", "OK")
	release := stallWrites(disk, "dump.rdb")
	c.Expect("BGSAVE", "Background saving started")
	c.Expect("SET k after", "OK")
	c.Expect("BGSAVE", "-ERR Background save already in progress")
	c.Expect("SAVE", "-ERR Background save already in progress")
	c.Expect("BGREWRITEAOF", "Background append only file rewriting scheduled")
	releaseRewrite := stallWrites(disk, "base")
	release()
	c.Await("INFO persistence", "aof_rewrite_in_progress:1")
	saved := disk.Crash(nil)
	c.Expect("BGREWRITEAOF", "-ERR Background append only file rewriting already in progress")
	expectRefusal(t, c, "BGSAVE", "-ERR Another child process is active")
	c.Expect("BGSAVE SCHEDULE", "Background saving scheduled")
	releaseRewrite()
	c.Await("INFO persistence", `rdb_changes_since_last_save:0\r\n`)
	n.Abort()
	_, c = s.run(saved)
	c.Expect("GET k", `"before"`)
}

func TestTurningTheAOFOffDropsItsFirstRewrite(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	_, c := s.run(disk)
	defer stallWrites(disk, "dump.rdb")()
	c.Expect("BGSAVE", "Background saving started")
	c.Expect("CONFIG SET appendonly yes", "OK")
	c.Await("INFO persistence", "aof_rewrite_scheduled:1")
	c.Expect("CONFIG SET appendonly no", "OK")
	c.Await("INFO persistence", "aof_rewrite_scheduled:0")
}

func TestCrashOrFailureAtEveryCallOfASave(t *testing.T) {
	s, rng := newSite(t), rand.New(rand.NewPCG(1, 1))
	disk := memfs.New(s.dir)
	n, c := s.run(disk, "--save", "")
	c.Expect("MSET a old b old", "OK")
	c.Expect("SAVE", "OK")
	c.Expect("MSET a new b new", "OK")
	var remains []*memfs.FS
	for _, op := range []memfs.Op{memfs.Create, memfs.Write, memfs.Sync, memfs.Rename} {
		failEvery(disk, op)
		expectError(t, c.Do("SAVE").Err(), "no space left")
		if names, _ := disk.List(s.dir); len(names) != 1 {
			t.Fatalf("a failed %s left %q", op, names)
		}
		remains = append(remains, disk.Kill())
	}
	failed := len(remains)
	disk.SetHook(func(memfs.Op, string) error {
		remains = append(remains, disk.Kill(), disk.Crash(rng), disk.Crash(rng))
		return nil
	})
	c.Expect("SAVE", "OK")
	n.Abort()
	remains = append(remains, disk.Crash(nil))
	for i, fsys := range remains {
		n, c := s.run(fsys)
		got := c.Do("MGET", "a", "b").String()
		if old, updated := got == `["old" "old"]`, got == `["new" "new"]`; !(old && i < len(remains)-1 || updated && i >= failed) {
			t.Fatalf("crash %d of %d left %s", i, len(remains), got)
		}
		n.Abort()
	}
}

func TestFailedSaveRefusesWritesUntilTheDiskHeals(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	n, c := s.run(disk)
	c.Expect("SET k v", "OK")
	failEvery(disk, memfs.Write)
	c.Expect("BGSAVE", "Background saving started")
	c.Await("INFO persistence", "rdb_last_bgsave_status:err")
	expectRefusal(t, c, "SET k w", "-MISCONF")
	expectRefusal(t, c, "PING", "-MISCONF")
	c.Expect("GET k", `"v"`)
	expectError(t, n.Shutdown(0), "the final save failed")
	c.Expect("CONFIG SET stop-writes-on-bgsave-error no", "OK")
	c.Expect("SET k w", "OK")
	c.Expect("CONFIG SET stop-writes-on-bgsave-error yes", "OK")
	expectRefusal(t, c, "SET k x", "-MISCONF")
	disk.SetHook(nil)
	c.Await("SET k y", "OK")

	failEvery(disk, memfs.Write)
	must(t, n.Shutdown(config.ShutdownForce))
	_, c = s.run(disk.Crash(nil))
	c.Expect("GET k", `"w"`)
}

func TestFailingAOFRefusesWritesUntilTheDiskHeals(t *testing.T) {
	for _, c := range []struct {
		policy  string
		failing memfs.Op
	}{{"everysec", memfs.Write}, {"always", memfs.Write}, {"always", memfs.Sync}} {
		t.Run(c.policy+" "+string(c.failing), func(t *testing.T) {
			s := newSite(t)
			disk := memfs.New(s.dir)
			n, conn := s.run(disk, "--appendonly", "yes", "--appendfsync", c.policy)
			conn.Expect("SET before 1", "OK")
			failEvery(disk, c.failing)
			const refusal = "-MISCONF Errors writing to the AOF file: no space left on device"
			conn.Expect("SET caught 1", refusal)
			conn.Expect("SET refused 1", refusal)
			conn.Expect("MGET before refused", `["1" nil]`)
			conn.Await("INFO persistence", "aof_last_write_status:err")
			disk.SetHook(nil)
			conn.Await("SET after 1", "OK")
			left := disk.Kill()
			if c.policy == "always" {
				left = disk.Crash(nil)
			}
			n.Abort()
			_, conn = s.run(left, "--appendonly", "yes")
			conn.Expect("MGET before caught refused after", `["1" "1" nil "1"]`)
		})
	}
}

func TestEverysecSyncsByItself(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	n, c := s.run(disk, "--appendonly", "yes")
	c.Expect("SET k v", "OK")
	synced := make(chan *memfs.FS, 1)
	n.Persistence.AOF.Durable().Notify(n.Engine.Journal.End(), func() { synced <- disk.Crash(nil) })
	left := <-synced
	n.Abort()
	_, c = s.run(left, "--appendonly", "yes")
	c.Expect("GET k", `"v"`)
}

func TestNoSyncOnRewriteLastsAsLongAsTheJob(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	n, c := s.run(disk, "--appendonly", "yes", "--appendfsync", "always", "--no-appendfsync-on-rewrite", "yes")
	durable := func() bool { return n.Persistence.AOF.Durable().Reached(n.Engine.Journal.End()) }
	release := stallWrites(disk, "dump.rdb")
	c.Expect("BGSAVE", "Background saving started")
	c.Expect("SET k v", "OK")
	if durable() {
		t.Error("the AOF was synced during the save")
	}
	release()
	testproc.Eventually(t, func() error {
		if !durable() {
			return errors.New("the AOF is not synced after the save")
		}
		return nil
	})
}

func TestAppendonlyIsSwitchedWhileRunning(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, command := range []string{
		"SET a 1", "CONFIG SET appendonly yes", "SET b 1", "CONFIG SET appendonly no", "SET c 1", "CONFIG SET appendonly yes", "SET d 1",
	} {
		c.Expect(command, "OK")
	}
	awaitRewrite(c)
	c.Expect("SET e 1", "OK")
	c.Expect("CONFIG SET appendonly no", "OK")
	c.Expect("SET unlogged 1", "OK")
	n.Restart("--appendonly", "yes")
	n.Dial().Expect("MGET a b c d e unlogged", `["1" "1" "1" "1" "1" nil]`)
}

func TestShutdownFinishesTheFirstRewrite(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	n, c := s.run(disk, "--save", "")
	c.Expect("SET k v", "OK")
	failEvery(disk, memfs.Rename)
	c.Expect("CONFIG SET appendonly yes", "OK")
	c.Await("PING", "MISCONF")
	expectError(t, n.Shutdown(0), "the AOF is incomplete")
	disk.SetHook(nil)
	must(t, n.Shutdown(0))
	_, c = s.run(disk.Crash(nil), "--appendonly", "yes")
	c.Expect("GET k", `"v"`)
}

func TestGrownAOFIsRewritten(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes", "--auto-aof-rewrite-min-size", "10kb")
	c := n.Dial()
	for range 11 {
		c.Do("SET", "k", strings.Repeat("x", 1000))
	}
	c.Await("INFO persistence", `aof_rewrites:1\r\n`)
	awaitRewrite(c)
	if size := n.Persistence.AOF.Size(); size > 3000 {
		t.Fatalf("the AOF has %d bytes", size)
	}
}

func TestReloadKeepsTheDataIfTheFileIsBad(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c := n.Dial()
	c.Expect("SET k old", "OK")
	writeFile(t, n.Dir, "dump.rdb", "REDIS0010")
	expectError(t, c.Do("DEBUG", "RELOAD", "NOSAVE").Err(), "ends too soon")
	writeFile(t, n.Dir, firstIncremental, encode("SET k new", "NOSUCH"))
	expectError(t, c.Do("DEBUG", "LOADAOF").Err(), "NOSUCH")
	c.Expect("GET k", `"old"`)

	writeFile(t, n.Dir, "dump.rdb", rdbOf(func(w *rdb.Writer) { addString(w, 0, "k", rdb.NoExpiry) }))
	c.Expect("DEBUG RELOAD NOSAVE", "OK")
	awaitRewrite(c)
	n.Restart()
	n.Dial().Expect("GET k", `"v"`)
}

func TestRestoreIsJournaledWithAnAbsoluteTime(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c := n.Dial()
	c.Expect("MSET a v gone v", "OK")
	payload := c.Do("DUMP", "a").Text
	must(t, c.Do("RESTORE", "b", "1000000", payload).Err())
	must(t, c.Do("RESTORE", "gone", "1", payload, "ABSTTL", "REPLACE").Err())
	expiry := c.Do("PEXPIRETIME", "b").String()
	want := string(resp.AppendCommand(nil, "RESTORE", "b", expiry, payload, "ABSTTL")) + encode("DEL gone")
	if got := filesIn(t, n.Dir)[firstIncremental]; !strings.HasSuffix(got, want) {
		t.Fatalf("the AOF holds %q, want it to end in %q", got, want)
	}
}

func TestEvictionHistorySurvivesASnapshot(t *testing.T) {
	for policy, c := range map[string]struct{ option, query string }{
		"allkeys-lfu": {"FREQ", "OBJECT FREQ k"},
		"allkeys-lru": {"IDLETIME", "OBJECT IDLETIME k"},
	} {
		conn := nodetest.Start(t, "--maxmemory-policy", policy).Dial()
		conn.Expect("SET k v", "OK")
		must(t, conn.Do("RESTORE", "k", "0", conn.Do("DUMP", "k").Text, "REPLACE", c.option, "200").Err())
		conn.Expect("DEBUG RELOAD", "OK")
		if got := conn.Do(strings.Fields(c.query)...).Int; got < 198 || got > 260 {
			t.Errorf("%s gave %d, want about 200", c.query, got)
		}
	}
}

func TestARewriteAsCommandsKeepsALibraryLoadedAsItStarts(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	args := []string{"--appendonly", "yes", "--aof-use-rdb-preamble", "no"}
	n, c := s.run(disk, args...)
	reached, loaded := make(chan struct{}), make(chan struct{})
	var struck atomic.Bool
	disk.SetHook(func(_ memfs.Op, path string) error {
		if strings.HasSuffix(path, ".base.aof") && !struck.Swap(true) {
			close(reached)
			<-loaded
		}
		return nil
	})
	c.Expect("BGREWRITEAOF", "Background append only file rewriting started")
	<-reached
	c.Do("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('one', function() return 1 end)")
	close(loaded)
	awaitRewrite(c)
	n.Abort()
	_, c = s.run(disk, args...)
	c.Expect("FCALL one 0", "1")
}
