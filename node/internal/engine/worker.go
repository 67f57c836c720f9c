package engine

import (
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/gate"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/engine/stats"
	"github.com/slotd/slotd/slots"
)

// Worker runs commands for one goroutine: an event loop, or a background job.
type Worker struct {
	engine *Engine
	gate   *gate.Gate
	store  *store.Worker // nil in an engine without data

	stats   stats.Recorder
	changes int64 // not yet added to the engine's
	untimed untimedRun

	batch batch
	call  Call
	reply resp.Writer
	// serving is the client whose turn it is, or nil.
	serving *Client
	// replyStart is where the reply to the running request begins.
	replyStart  int
	unconfirmed unconfirmedReplies
	// leadership is the one that the running request depends on, if any.
	leadership *journal.Leadership

	exclusive bool
	hasTurn   bool         // see scriptState.turn
	locked    []slots.Slot // in ascending order
	group     group
	author    journal.Author

	environment
	deferred

	handles   handles
	entries   []store.Entry
	runner    *runner  // made for the first script
	libraries [][]byte // the engine's, when the worker last ran exclusively
}

// environment is what a request takes as given. A request that moves to another worker takes a copy.
type environment struct {
	config        *config.Config // as of the last enter
	clock         clock
	overMaxMemory bool             // as makeRoom last found it
	written       journal.Position // after the last append, until that is committed
}

// deferred is what a request leaves for finish to do. A request that moves to another worker takes it away.
type deferred struct {
	effects       effects
	ready         readyKeys
	invalidations pendingInvalidations
}

// LoopWorker returns the worker of an event loop.
func (e *Engine) LoopWorker(loop int) *Worker { return e.newWorker(loop) }

// NewWorker returns a worker for another goroutine, which must Close it.
func (e *Engine) NewWorker() *Worker { return e.newWorker(e.gates.SharedIndex()) }

func (e *Engine) newWorker(gateIndex int) *Worker {
	w := &Worker{engine: e, gate: &e.gates[gateIndex]}
	w.clock.origin, w.clock.keys = e.started, e.Clock()
	if e.HoldsData() {
		w.store = e.Store.LoopWorker(gateIndex)
	}
	w.reply.Admit = w.admitReply
	w.call = Call{Reply: &w.reply, worker: w}
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	if e.workers.live == nil {
		e.workers.live = map[*Worker]struct{}{}
	}
	e.workers.live[w] = struct{}{}
	return w
}

// fork returns a new worker that takes over the running request, but not its locks.
func (w *Worker) fork() *Worker {
	forked := w.engine.NewWorker()
	forked.environment, forked.deferred = w.environment, w.deferred
	w.deferred = deferred{}
	return forked
}

// Close retires the worker.
func (w *Worker) Close() {
	if w.runner != nil {
		w.runner.stop()
	}
	set := &w.engine.workers
	set.mu.Lock()
	defer set.mu.Unlock()
	w.stats.Publish()
	w.stats.AddTo(&set.retired, true)
	delete(set.live, w)
}

// Do runs work as a command of the node's own, in database 0. With the flag
// Exclusive it may touch any key; otherwise it visits slots with WithSlot.
func (w *Worker) Do(flags spec.Flags, work func(c *Call)) {
	w.enter()
	c := &w.call
	c.begin(&Client{engine: w.engine, NoTouch: true}, &request{cmd: &Spec{}, flags: flags})
	if flags&spec.Exclusive != 0 {
		w.gate.Leave()
		w.engine.excludeAfterScripts()
		w.becomeExclusive()
	}
	work(c)
	c.end()
	w.finish()
	w.leave()
	w.reply.Truncate(0)
	if w.written != 0 {
		_, _ = w.engine.Journal.Commit(w.written) // no reply waits on the outcome
		w.written = 0
	}
}

func (w *Worker) enter() {
	w.gate.Enter()
	w.config = w.engine.Config.Get()
	w.clock.set()
}

func (w *Worker) leave() {
	w.endRun()
	w.publishCounts()
	w.gate.Leave()
}

// publishCounts comes before another worker can run exclusively, so that a snapshot counts all the changes that it holds.
func (w *Worker) publishCounts() {
	w.stats.Publish()
	if w.changes != 0 {
		w.engine.changes.Add(w.changes)
		w.changes = 0
	}
}
