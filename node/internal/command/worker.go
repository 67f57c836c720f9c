package command

import (
	"slices"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/journal"
	"github.com/slotd/slotd/node/internal/store"
	"github.com/slotd/slotd/slots"
)

// Worker runs commands for one goroutine: an event loop, or a background job.
type Worker struct {
	engine  *Engine
	store   *store.Worker
	config  *config.Config // as of the last enter
	stats   Stats
	calls   int64 // not yet added to flow
	flow    flowCounters
	clock   clock
	untimed untimedRun

	batch batch
	call  Call
	reply resp.Writer
	// replyStart is where the reply to the running request begins.
	replyStart int
	unsettled  settlement
	// mandate is the one that the running request depends on, if any.
	mandate *journal.Mandate

	exclusive bool
	locked    []slots.Slot // in ascending order
	effects   effects
	written   journal.Position // after the last append, until that is committed
	changes   int64            // not yet added to the engine's
	ready     readyKeys
	handles   handles
	entries   []store.Entry

	invalidations pendingInvalidations

	runner    *runner  // made for the first script
	libraries [][]byte // the engine's, when the worker last ran exclusively
	overFull  bool     // as makeRoom last found memory
}

// LoopWorker returns the worker of an event loop.
func (e *Engine) LoopWorker(loop int) *Worker { return e.newWorker(e.Store.LoopWorker(loop)) }

// NewWorker returns a worker for another goroutine, which must Close it.
func (e *Engine) NewWorker() *Worker { return e.newWorker(e.Store.NewWorker()) }

func (e *Engine) newWorker(s *store.Worker) *Worker {
	w := &Worker{engine: e, store: s, stats: e.newStats(), clock: clock{origin: e.started}}
	w.call = Call{Reply: &w.reply, worker: w}
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	if e.workers.live == nil {
		e.workers.live, e.workers.retired = map[*Worker]struct{}{}, e.newStats()
	}
	e.workers.live[w] = struct{}{}
	return w
}

// Close retires the worker.
func (w *Worker) Close() {
	if w.runner != nil {
		w.runner.stop()
	}
	set := &w.engine.workers
	set.mu.Lock()
	defer set.mu.Unlock()
	set.retired.add(&w.stats)
	w.flow.addTo(&set.retiredFlow)
	delete(set.live, w)
}

// Do runs work as a command of the node's own, in database 0. With the flag
// Exclusive it may touch any key; otherwise it visits slots with WithSlot.
func (w *Worker) Do(flags Flags, work func(c *Call)) {
	w.enter()
	c := &w.call
	c.begin(&Client{engine: w.engine, NoTouch: true}, &request{spec: &Spec{}, flags: flags})
	if flags&Exclusive != 0 {
		w.store.Leave()
		w.engine.excludeScripts()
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
	w.store.Enter()
	w.config = w.engine.Config.Get()
	w.clock.set()
}

func (w *Worker) leave() {
	w.endRun()
	w.publishChanges()
	w.store.Leave()
}

// publishChanges comes before another worker can run exclusively, so that a snapshot counts all that it holds.
func (w *Worker) publishChanges() {
	if w.changes != 0 {
		w.engine.changes.Add(w.changes)
		w.changes = 0
	}
}

// acquire takes the locks that a request needs.
func (w *Worker) acquire(r *request) {
	if r.flags.surveys() && w.engine.Mandate() != nil {
		r.flags |= Exclusive
	}
	switch {
	case r.flags&Exclusive != 0:
		w.publishChanges()
		w.store.Leave()
		w.engine.Store.Exclude()
		w.becomeExclusive()
	case len(r.keys) == 1:
		w.locked = append(w.locked, r.keys[0].Slot)
		w.lockSlot(r.keys[0].Slot)
	default:
		w.lock(appendSlots(w.locked, r.keys))
	}
}

func (w *Worker) becomeExclusive() {
	w.exclusive, w.config = true, w.engine.Config.Get()
	w.clock.set()
}

func appendSlots(dst []slots.Slot, keys []store.Key) []slots.Slot {
	for i := range keys {
		if n := len(dst); n == 0 || dst[n-1] != keys[i].Slot {
			dst = append(dst, keys[i].Slot)
		}
	}
	return dst
}

// lock takes the locks of slots, given in any order and in w.locked's array. It holds none before.
func (w *Worker) lock(wanted []slots.Slot) {
	slices.Sort(wanted)
	w.locked = slices.Compact(wanted)
	for _, slot := range w.locked {
		w.lockSlot(slot)
	}
}

// lockSlot reads the clock again after a wait, which must neither shorten a new
// key's life nor lengthen the node's lease.
func (w *Worker) lockSlot(slot slots.Slot) {
	if !w.engine.Store.TryLock(slot) {
		w.engine.Store.Lock(slot)
		w.clock.set()
	}
}

func (w *Worker) unlock() {
	for _, slot := range w.locked {
		w.engine.Store.Unlock(slot)
	}
	w.locked = w.locked[:0]
}

func (w *Worker) holds(slot slots.Slot) bool {
	_, found := slices.BinarySearch(w.locked, slot)
	return found || w.exclusive
}

// lockAlso adds the slots of keys to those held. If it has to wait for one, it
// lets go of the others, and reports that.
func (w *Worker) lockAlso(keys ...store.Key) (uninterrupted bool) {
	for _, key := range keys {
		at, held := slices.BinarySearch(w.locked, key.Slot)
		if held || w.exclusive {
			continue
		}
		if !w.engine.Store.TryLock(key.Slot) {
			w.unlock()
			w.lock(appendSlots(w.locked, keys))
			return false
		}
		w.locked = slices.Insert(w.locked, at, key.Slot)
	}
	return true
}

// finish journals what has been done under the locks, serves the clients that
// it has unblocked, and releases the locks.
func (w *Worker) finish() {
	w.flushEffects()
	if w.ready.any() {
		w.serveBlocked()
	}
	if w.invalidations.due {
		w.sendInvalidations()
	}
	w.unlock()
	if w.exclusive {
		w.exclusive = false
		w.publishChanges()
		w.engine.Store.Readmit()
		w.store.Enter()
		w.config = w.engine.Config.Get()
		if !SameLibraries(w.libraries, w.engine.Libraries) {
			w.libraries = w.engine.Libraries
			refine(w.batch.requests)
		}
	}
}

// withSlot runs work with a slot locked, which either is so already or is the only one.
func (w *Worker) withSlot(slot slots.Slot, work func()) {
	if w.holds(slot) {
		work()
		return
	}
	if len(w.locked) > 0 {
		panic("command: a command with keys visits another slot")
	}
	w.lock(append(w.locked, slot))
	work()
	w.finish()
}
