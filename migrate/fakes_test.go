package migrate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

const (
	initialWrites = 3
	linkTimeout   = 2 * time.Second
)

// world is two nodes and their cluster, on virtual time. Its data is a list of
// numbered writes, so a copy is described by how many of them it has.
type world struct {
	t              *testing.T
	source, target *Service
	// onStep runs within each call to a fake, and may fail it. n counts the calls of that name.
	onStep func(name string, n int) error
	// These change what the fakes are like.
	oldTarget, appendOnly bool
	leftovers             atomic.Bool

	mu      sync.Mutex
	changed chan struct{} // closed at each change
	calls   map[string]int
	open    map[string]int // what has been acquired and not released, by name
	socket  net.Conn

	move                        Move
	committing, ended, moved    bool
	written                     int // acknowledged by the source
	sourceSaves                 int
	leadershipAt                int // the writes that there were when it was confirmed
	applied, replicated         int // on the target
	appended, saved             int // in its files
	protected, saveScheduled    bool
	savesWithinPause, deferrals int
}

func inWorld(t *testing.T, test func(*world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := &world{
			t: t, onStep: func(string, int) error { return nil }, changed: make(chan struct{}),
			calls: map[string]int{}, open: map[string]int{}, written: initialWrites,
		}
		log := slog.New(slog.DiscardHandler)
		w.source = New(fakeCluster{w}, fakeNode{w}, fakeFiles{w}, log)
		w.target = New(fakeCluster{w}, fakeNode{w}, fakeFiles{w}, log)
		defer w.source.Close()
		defer w.target.Close()
		test(w)
	})
}

// run orders a move, and returns the source's report long after any timeout.
func (w *world) run() Report {
	if _, err := w.source.Export([]Order{{span(1, 2), "target"}}); err != nil {
		w.t.Fatal(err)
	}
	time.Sleep(time.Minute)
	synctest.Wait()
	return w.source.Reports()[0]
}

func (w *world) change(edit func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	edit()
	close(w.changed)
	w.changed = make(chan struct{})
}

func (w *world) await(ctx context.Context, holds func() bool) error {
	for {
		w.mu.Lock()
		done, changed := holds(), w.changed
		w.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// step takes a moment, in which a client writes to the source if it can. The
// steps that carry writes cause none, or the stream would never rest.
func (w *world) step(name string) error {
	time.Sleep(100 * time.Microsecond)
	var n int
	w.change(func() {
		w.calls[name]++
		if n = w.calls[name]; w.open["pause"] == 0 && !w.moved && name != "Forward" && name != "Apply" {
			w.written++
		}
	})
	return w.onStep(name, n)
}

// then takes a step, and makes its change unless it fails.
func (w *world) then(name string, edit func()) error {
	err := w.step(name)
	if err == nil {
		w.change(edit)
	}
	return err
}

func (w *world) acquire(name string) (release func()) {
	w.change(func() { w.open[name]++ })
	return func() {
		w.change(func() {
			if w.open[name]--; w.committing && (name == "pause" || name == "flush hold") {
				w.t.Errorf("the %s ends while the outcome is open", name)
			}
		})
	}
}

func (w *world) expectAllReleased() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(w.open)) {
		if w.open[name] != 0 {
			w.t.Errorf("the %s is held %d times", name, w.open[name])
		}
	}
}

// abort ends a move that has not asked to commit, as the cluster does when a node fails.
func (w *world) abort() { w.change(func() { w.ended = w.ended || !w.committing }) }

type fakeCluster struct{ *world }

func (c fakeCluster) Check(order Order, moving slots.Set) (Move, error) {
	if moving.Intersect(&order.Slots); !moving.IsEmpty() {
		return Move{}, errors.New("already moving")
	}
	return Move{Slots: order.Slots.Ranges(), SourceID: "source", TargetID: order.TargetID}, nil
}

// Propose makes each move wait for its turn once.
func (c fakeCluster) Propose(_ context.Context, move Move) (stored bool, _ error) {
	err := c.then("Propose", func() { c.move, stored = move, c.calls["Propose"] > 1 })
	return stored, err
}

func (c fakeCluster) Admit(context.Context, string) (move Move, _ error) {
	err := c.then("Admit", func() { move = c.move })
	return move, err
}

func (c fakeCluster) Watch(ctx context.Context, _ Move, _ Operation) error {
	if err := c.step("Watch"); err != nil {
		return err
	}
	if err := c.await(ctx, func() bool { return c.ended }); err != nil {
		return err
	}
	return ErrAborted
}

// Decide checks every condition of a commit. It takes effect later, even if it fails.
func (c fakeCluster) Decide(_ Move, commit bool) error {
	c.change(func() {
		for condition, holds := range map[string]bool{
			"the slots are paused":                   c.open["pause"] == 1,
			"flushes wait on the source":             c.open["flush hold"] == 1,
			"flushes keep the target's keys":         c.protected,
			"the source still leads":                 c.leadershipAt == c.written,
			"the target's replicas have every write": c.replicated == c.written,
			"the target's AOFs have every write":     c.appended == c.written,
			"the target has saved the snapshot":      c.saved >= initialWrites,
		} {
			if commit && !holds {
				c.t.Errorf("the source asks to commit, but it is not so that %s", condition)
			}
		}
		c.committing = commit && !c.ended
	})
	time.AfterFunc(time.Second, func() {
		c.change(func() { c.ended, c.moved, c.committing = true, c.committing, false })
	})
	return c.step("Decide")
}

func (c fakeCluster) AwaitOutcome(ctx context.Context, _ Move) (moved bool, _ error) {
	err := c.await(ctx, func() bool {
		moved = c.moved
		return c.ended
	})
	return moved, err
}

type fakeNode struct{ *world }

func (n fakeNode) OpenSource(context.Context, Move) (Source, error) {
	return fakeSource(n), n.step("OpenSource")
}

func (n fakeNode) OpenTarget(context.Context, Move, net.Addr, net.Addr) (Target, error) {
	if err := n.step("OpenTarget"); err != nil {
		return nil, err
	}
	return &fakeTarget{n.world, n.acquire("target")}, nil
}

func (fakeNode) CountKeys(slots.Set) int64     { return initialWrites }
func (n fakeNode) HasLeftovers(slots.Set) bool { return n.leftovers.Load() }

type fakeFiles struct{ *world }

func (f fakeFiles) Checkpoint() (savedSince func() bool) {
	saves := func() (n int) {
		f.change(func() { n = f.sourceSaves })
		return n
	}
	before := saves()
	return func() bool { return saves() > before }
}

func (f fakeFiles) AppendOnly() bool { return f.appendOnly }
func (f fakeFiles) ScheduleSave()    { f.change(func() { f.saveScheduled = true }) }

func (f fakeFiles) DeferSaves() (resume func()) {
	f.change(func() { f.deferrals++ })
	return f.acquire("deferral of saves")
}

type fakeSource struct{ *world }

func (s fakeSource) Dial(context.Context) (Conn, error) {
	near, far := net.Pipe()
	if err := s.then("Dial", func() { s.socket = near }); err != nil {
		return Conn{}, err
	}
	release := s.acquire("connection")
	go func() {
		defer release()
		defer far.Close()
		s.serve(far)
	}()
	return Conn{Socket: near, Timeout: linkTimeout}, nil
}

// serve is the target's handler of CLUSTER SYNCSLOTS.
func (w *world) serve(socket net.Conn) {
	request, err := resp.NewReader(socket).Read()
	if err != nil {
		return
	}
	var args []string
	for _, arg := range request.Elements[2:] {
		args = append(args, arg.Text)
	}
	if w.oldTarget && len(args) > 3 {
		_, _ = io.WriteString(socket, "-ERR wrong number of arguments\r\n")
		w.serve(socket)
		return
	}
	reply, serve, err := w.target.Accept(args[0], args[1], initialWrites, args[3:])
	if err != nil {
		w.t.Error(err)
		return
	}
	_, _ = io.WriteString(socket, "+"+reply+"\r\n")
	serve(socket)
}

func (s fakeSource) Snapshot(context.Context) (Snapshot, Tail, error) {
	var at int
	if err := s.then("Snapshot", func() { at = s.written }); err != nil {
		return nil, nil, err
	}
	return &fakeSnapshot{s.world, at, s.acquire("snapshot")}, &fakeTail{s.world, at, s.acquire("tail")}, nil
}

func (s fakeSource) Pause() (resume func()) {
	_ = s.step("Pause") // a last write, which the pause waits for
	return s.acquire("pause")
}

func (s fakeSource) ConfirmLeadership(context.Context) error {
	return s.then("ConfirmLeadership", func() { s.leadershipAt = s.written })
}

func (s fakeSource) HoldFlushes() (release func(), _ error) {
	if err := s.step("HoldFlushes"); err != nil {
		return nil, err
	}
	return s.acquire("flush hold"), nil
}

// sendWrites splits each write, so that the target gets commands in parts.
func sendWrites(out io.Writer, from, to int) error {
	for i := from; i < to; i++ {
		for _, part := range []string{"write ", fmt.Sprintln(i)} {
			if _, err := io.WriteString(out, part); err != nil {
				return err
			}
		}
	}
	return nil
}

type fakeSnapshot struct {
	*world
	writes  int
	release func()
}

func (s *fakeSnapshot) Keys() int64        { return int64(s.writes) }
func (s *fakeSnapshot) KeysWritten() int64 { return int64(s.writes) }
func (s *fakeSnapshot) Close()             { s.release() }

func (s *fakeSnapshot) WriteCommands(_ context.Context, out io.Writer) error {
	return errors.Join(sendWrites(out, 0, s.writes), s.step("WriteCommands"))
}

type fakeTail struct {
	*world
	sent    int
	release func()
}

func (t *fakeTail) Close() { t.release() }

func (t *fakeTail) Forward(out io.Writer) error {
	from := t.sent
	if err := t.then("Forward", func() { t.sent = t.written }); err != nil {
		return err
	}
	return sendWrites(out, from, t.sent)
}

// Ready never delivers, which leaves the writes for the next request to carry.
func (t *fakeTail) Ready() <-chan struct{} { return nil }

type fakeTarget struct {
	*world
	release func()
}

func (t *fakeTarget) Close()                      { t.release() }
func (t *fakeTarget) Clear(context.Context) error { return t.step("Clear") }

func (t *fakeTarget) Apply(_ context.Context, input []byte) (n int, _ error) {
	err := t.then("Apply", func() {
		n = strings.LastIndexByte(string(input), '\n') + 1
		for command := range strings.Lines(string(input[:n])) {
			if command != fmt.Sprintln("write", t.applied) {
				t.t.Errorf("%q follows %d writes", command, t.applied)
			}
			t.applied++
		}
	})
	return n, err
}

func (t *fakeTarget) Replicate(_ context.Context, final bool) error {
	return t.then("Replicate", func() { t.replicated, t.protected = t.applied, t.protected || final })
}

func (t *fakeTarget) Persist(_ context.Context, save bool) error {
	if !save {
		return t.then("Persist", func() { t.appended = t.replicated })
	}
	return t.then("Save", func() {
		t.appended, t.saved = t.replicated, t.replicated
		t.savesWithinPause += t.open["pause"]
	})
}
