package aof

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/data/journal"
)

const (
	testDir    = "/data/appendonlydir"
	testPrefix = "appendonly.aof"
)

// A writer stands in for a node whose data is the list of all its writes, the
// n-th of which is "SET n".
type writer struct {
	t       *testing.T
	fs      *memfs.FS
	journal *journal.Journal
	log     *Log
	folder  *Folder
	history []string
	found   Mark // at the end of the files that it started from
	// ends holds the journal's position after each number of writes.
	ends sync.Map
	// appending is held until a write is in ends, as the log's own goroutine may copy it at once.
	appending sync.Mutex
	// How many writes must survive a kill, and a power cut.
	acknowledged, durable atomic.Int64
}

// recoverWriter starts a node on fsys, with its log still off.
func recoverWriter(t *testing.T, fsys *memfs.FS) (*writer, error) {
	folder, err := OpenFolder(fsys, testDir, testPrefix)
	if err != nil {
		return nil, err
	}
	var tr transcript
	end, err := Read(fsys, folder.Paths(), &tr)
	if tear := end.Tear; err == nil && tear != nil {
		if tear.Doubtful {
			return nil, errors.New(tear.String())
		}
		err = tear.Cut(fsys)
	}
	if err != nil {
		return nil, err
	}
	for i, line := range tr.lines {
		if line != fmt.Sprint("SET ", i) {
			return nil, fmt.Errorf("not a prefix of the history: %q", tr.lines)
		}
	}
	if len(tr.lines)%2 != 0 {
		return nil, fmt.Errorf("half a transaction: %q", tr.lines)
	}
	j := journal.New()
	return &writer{t: t, fs: fsys, journal: j, log: NewLog(j, func() {}), folder: folder, history: tr.lines, found: end.Mark}, nil
}

func newWriter(t *testing.T, fsys *memfs.FS, policy Policy) *writer {
	w, err := recoverWriter(t, fsys)
	must(t, err)
	w.log.SetPolicy(policy)
	w.acknowledged.Store(int64(len(w.history)))
	t.Cleanup(func() { _ = w.log.Stop() })
	return w
}

func (w *writer) start() error {
	if !w.folder.Empty() {
		defer w.mark()
		return w.log.Resume(w.folder)
	}
	w.log.Restart()
	return w.rewrite(true)
}

func (w *writer) label() string { return fmt.Sprintf("writer %p", w) }

func (w *writer) mark() {
	w.ends.Store(len(w.history), w.journal.End())
	w.log.Mark(w.label(), "")
}

// write runs a transaction of two writes as a loop would, up to its reply.
func (w *writer) write() error {
	if err := w.log.Refusal(); err != nil {
		return err
	}
	n := len(w.history)
	w.history = append(w.history, fmt.Sprint("SET ", n), fmt.Sprint("SET ", n+1))
	if !w.journal.Active() {
		return nil
	}
	w.appending.Lock()
	pos := w.journal.Append(0, []byte(encode("MULTI", w.history[n], w.history[n+1], "EXEC")))
	w.ends.Store(n+2, pos)
	w.appending.Unlock()
	promised := !w.log.NeedsRewrite()
	for {
		wait, err := w.journal.Commit(pos)
		if err != nil {
			return err
		}
		if wait == nil {
			break
		}
		woken := make(chan struct{})
		wait.Notify(pos, func() { close(woken) })
		<-woken
	}
	if promised {
		w.acknowledged.Store(int64(n + 2))
	}
	if promised && w.log.Policy() == SyncAlways || w.log.Durable().Reached(pos) {
		w.durable.Store(int64(n + 2))
	}
	return nil
}

// rewrite goes on writing before the cut, after it, and beside the base.
func (w *writer) rewrite(asRDB bool) error {
	return w.log.Rewrite(w.folder, asRDB, func(out io.Writer, cut func()) error {
		_ = w.write()
		cut()
		w.mark()
		base := encode(w.history...)
		if asRDB {
			base = encodeRDB(w.history...)
		}
		for half := range slices.Chunk([]byte(base), len(base)/2+1) {
			_ = w.write()
			if _, err := out.Write(half); err != nil {
				return err
			}
		}
		return nil
	})
}

func (w *writer) sync() error {
	n := int64(len(w.history))
	err := w.log.Sync()
	if err == nil && !w.log.NeedsRewrite() {
		w.acknowledged.Store(n)
		w.durable.Store(n)
	}
	return err
}

// live goes through all that can happen to a log, and returns what failed.
func (w *writer) live() error {
	if err := w.start(); err != nil {
		return err
	}
	errs := []error{w.write(), w.write(), w.rewrite(true), w.write(), w.sync(), w.rewrite(false), w.write(), w.log.Stop()}
	errs = append(errs, w.write(), w.rewrite(true), w.write())
	w.log.Restart()
	return errors.Join(append(errs, w.write(), w.rewrite(false), w.write(), w.sync())...)
}

// checkCrashes recovers from a kill and from several power cuts at this moment.
func (w *writer) checkCrashes(rng *rand.Rand, moment string) {
	expect := func(event string, fsys *memfs.FS, promised int64) {
		if next, err := recoverWriter(w.t, fsys); err != nil {
			w.t.Errorf("%s at %s: %v", event, moment, err)
		} else if got := int64(len(next.history)); got < promised {
			w.t.Errorf("%s at %s: %d writes are left of %d promised", event, moment, got, promised)
		} else if next.found.Label == w.label() {
			w.appending.Lock()
			want, _ := w.ends.Load(int(got))
			w.appending.Unlock()
			// The SELECT before the next write may have survived too.
			if at := next.found.Position; at != want && at-journal.Position(len(encode("SELECT 0"))) != want {
				w.t.Errorf("%s at %s: the files end at %d, and say %d", event, moment, want, at)
			}
		}
	}
	acknowledged, durable := w.acknowledged.Load(), w.durable.Load()
	expect("kill", w.fs.Kill(), acknowledged)
	expect("power cut", w.fs.Crash(nil), durable)
	for range 6 {
		expect("power cut", w.fs.Crash(rng), durable)
	}
}

// onEveryCall runs do, one at a time, before each change of the file system.
func onEveryCall(fsys *memfs.FS, do func(call int, moment string) error) {
	var mu sync.Mutex
	call := 0
	fsys.SetHook(func(op memfs.Op, path string) error {
		mu.Lock()
		defer mu.Unlock()
		call++
		return do(call, fmt.Sprintf("call %d (%s %s)", call, op, path))
	})
}

func TestCrashAtEveryCall(t *testing.T) {
	for _, policy := range []Policy{SyncAlways, SyncEverySecond, SyncNever} {
		for _, upgrade := range []bool{false, true} {
			t.Run(fmt.Sprintf("policy %d upgrade %v", policy, upgrade), func(t *testing.T) {
				rng := rand.New(rand.NewPCG(1, uint64(policy)))
				fsys := memfs.New("/data")
				if upgrade {
					put(t, fsys, "/data/"+testPrefix, encodeRDB("SET 0")+encode("SET 1", "MULTI", "SET 2"))
				}
				w := newWriter(t, fsys, policy)
				w.durable.Store(int64(len(w.history)))
				calls := 0
				onEveryCall(fsys, func(call int, moment string) error {
					w.checkCrashes(rng, moment)
					calls = call
					return nil
				})
				must(t, errors.Join(w.live(), w.log.Stop()))
				w.checkCrashes(rng, "the end")
				names, err := fsys.List(testDir)
				if err != nil || len(names) != 3 || calls < 50 || w.durable.Load() != int64(len(w.history)) {
					t.Fatalf("%d calls left %q, %v, and promised %d writes", calls, names, err, w.durable.Load())
				}
			})
		}
	}
}

// A second life starts from whatever the first left, unsynced data included.
func TestCrashAgainAfterEveryCrash(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	first := newWriter(t, memfs.New("/data"), SyncNever)
	var remains []*memfs.FS
	onEveryCall(first.fs, func(int, string) error {
		remains = append(remains, first.fs.Kill(), first.fs.Crash(rng))
		return nil
	})
	must(t, errors.Join(first.live(), first.log.Stop()))
	for i, fsys := range remains {
		w := newWriter(t, fsys, SyncAlways)
		onEveryCall(fsys, func(_ int, moment string) error {
			w.checkCrashes(rng, fmt.Sprint(moment, " after crash ", i))
			return nil
		})
		must(t, errors.Join(w.start(), w.write(), w.rewrite(true), w.log.Stop()))
	}
}

func TestFailEveryCallAndHeal(t *testing.T) {
	for _, policy := range []Policy{SyncAlways, SyncEverySecond} {
		rng := rand.New(rand.NewPCG(3, uint64(policy)))
		for failing, reached := 1, true; reached; failing++ {
			w := newWriter(t, memfs.New("/data"), policy)
			reached = false
			onEveryCall(w.fs, func(call int, moment string) error {
				if call > failing && call%5 == failing%5 {
					w.checkCrashes(rng, fmt.Sprint(moment, " after failing call ", failing))
				}
				if call != failing {
					return nil
				}
				reached = true
				return syscall.EIO
			})
			_ = w.live()
			w.fs.SetHook(nil)
			if w.log.NeedsRewrite() {
				must(t, w.rewrite(true))
			}
			must(t, errors.Join(w.sync(), w.write(), w.sync(), w.log.Stop()))
			w.checkCrashes(rng, fmt.Sprint("the end, after failing call ", failing))
		}
	}
}

func TestBadDiskRefusesWritesUntilItHeals(t *testing.T) {
	for _, c := range []struct {
		policy       Policy
		failing      memfs.Op
		needsRewrite bool
	}{{SyncEverySecond, memfs.Write, false}, {SyncAlways, memfs.Write, false}, {SyncAlways, memfs.Sync, true}} {
		w := newWriter(t, memfs.New("/data"), c.policy)
		must(t, w.start())
		w.fs.SetHook(func(op memfs.Op, _ string) error {
			if op == c.failing {
				return syscall.ENOSPC
			}
			return nil
		})
		for range 2 { // the write that meets the fault, and one after it
			if err := w.write(); err == nil || err.Error() != "MISCONF Errors writing to the AOF file: no space left on device" {
				t.Fatalf("%+v: %v", c, err)
			}
		}
		if err := w.rewrite(true); !errors.Is(err, syscall.ENOSPC) || w.log.NeedsRewrite() != c.needsRewrite {
			t.Fatalf("%+v: a rewrite gave %v", c, err)
		}
		w.fs.SetHook(nil)
		if c.needsRewrite {
			must(t, w.rewrite(true))
		}
		testproc.Eventually(t, w.log.Err)
		must(t, errors.Join(w.write(), w.sync()))
		w.checkCrashes(rand.New(rand.NewPCG(4, 4)), "the end")
	}
}

func TestAlwaysSharesOneSyncAmongWaitingWriters(t *testing.T) {
	w := newWriter(t, memfs.New("/data"), SyncAlways)
	must(t, w.start())
	var syncs atomic.Int32
	release := make(chan struct{})
	w.fs.SetHook(func(op memfs.Op, _ string) error {
		if op == memfs.Sync {
			syncs.Add(1)
			<-release
		}
		return nil
	})
	var replies sync.WaitGroup
	for range 100 {
		pos := w.journal.Append(0, []byte(encode("SET k")))
		wait, err := w.journal.Commit(pos)
		if wait == nil {
			t.Fatalf("not held back: %v", err)
		}
		replies.Add(1)
		wait.Notify(pos, replies.Done)
	}
	close(release)
	replies.Wait()
	if n := syncs.Load(); n > 2 {
		t.Fatalf("%d syncs", n)
	}
}

func TestSizeFollowsTheFiles(t *testing.T) {
	w := newWriter(t, memfs.New("/data"), SyncNever)
	for _, step := range []func() error{w.start, w.write, func() error { return w.rewrite(false) }, w.log.Stop, w.start, w.write} {
		must(t, step())
		var want int64
		for _, path := range w.folder.Paths() {
			size, err := w.fs.Size(path)
			must(t, err)
			want += size
		}
		if got := w.log.Size(); got != want {
			t.Fatalf("Size is %d, and the files hold %d", got, want)
		}
	}
}

func TestMarkGivesTheEndOfTheFiles(t *testing.T) {
	w := newWriter(t, memfs.New("/data"), SyncNever)
	expect := func(want Mark) {
		t.Helper()
		must(t, w.sync())
		if next, err := recoverWriter(t, w.fs.Crash(nil)); err != nil || next.found != want {
			t.Fatalf("found %+v, %v; want %+v", next, err, want)
		}
	}
	must(t, errors.Join(w.start(), w.write(), w.rewrite(false), w.write()))
	expect(Mark{Label: w.label(), Position: w.journal.End()})
	w.log.Mark("another history", "")
	expect(Mark{Label: "another history", Position: w.journal.End()})
	w.log.Mark("", "")
	expect(Mark{})
}

func TestLostManifestIsNotAnEmptyAOF(t *testing.T) {
	w := newWriter(t, memfs.New("/data"), SyncNever)
	must(t, errors.Join(w.start(), w.fs.Remove(w.folder.manifestPath())))
	if _, err := OpenFolder(w.fs, testDir, testPrefix); err == nil || !strings.Contains(err.Error(), "manifest is missing") {
		t.Fatalf("got %v", err)
	}
}

// A replica's journal has a database selected when its log resumes.
func TestACrashAsTheLogResumesLeavesThePlaceAsItWas(t *testing.T) {
	const lineage = "some line"
	place := Mark{Label: "history", Position: 100, Lineage: lineage}
	fsys := memfs.New("/data")
	resume := func(w *writer) {
		w.journal.SetReplicating(true)
		w.journal.Reset(place.Position, 0)
		must(t, w.log.Resume(w.folder))
		w.log.Mark(place.Label, lineage)
		must(t, w.log.Stop())
	}
	first := newWriter(t, fsys, SyncNever)
	must(t, errors.Join(first.start(), first.log.Stop()))
	resume(newWriter(t, fsys, SyncNever))

	second, rng := newWriter(t, fsys, SyncNever), rand.New(rand.NewPCG(1, 1))
	onEveryCall(fsys, func(_ int, moment string) error {
		for range 200 {
			if next, err := recoverWriter(t, fsys.Crash(rng)); err != nil || next.found != place {
				t.Errorf("a power cut at %s: got %+v (%v), want %+v", moment, next.found, err, place)
				break
			}
		}
		return nil
	})
	resume(second)
}
