package engine

import (
	"bytes"
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// A script starts on its client's worker, under the usual locks, but in a
// coroutine. If it is slow the coroutine is interrupted, and a goroutine with a
// worker of its own takes it over. A loop cannot wait for a mutex, so a pin then
// stands for the script's locks: it parks the requests that need them, and
// whole-node work waits for it. The script takes the real locks only for its
// commands, and lets go of them at each checkpoint.

// maxTimeOnLoop is how long a script runs before it is moved.
const maxTimeOnLoop = 10 * time.Millisecond

// runner is the coroutine in which a worker runs scripts.
type runner struct {
	call   Call
	body   func(*Call) error
	err    error
	resume func() (finished, alive bool)
	yield  func(finished bool) bool
	stop   func()

	started time.Duration
	script  *Script // nil between the scripts of a transaction

	// The rest is for one that has been moved.

	pin   *Pin
	slots []slots.Slot // those that it has locked, in order
	// whole says that it holds up every request, and exclusive that its real locks are every gate.
	whole, exclusive bool
	unlocked         bool
	running          atomic.Pointer[RunningScript]
	busy             atomic.Bool
	over             chan struct{}
	abandoned        bool // it was cut short after a write
	orphaned         bool // its client has gone
}

func newRunner() *runner {
	r := new(runner)
	r.call.runner = r
	r.resume, r.stop = iter.Pull(func(yield func(bool) bool) {
		for r.yield = yield; ; {
			if r.err = r.body(&r.call); !yield(true) {
				return
			}
		}
	})
	return r
}

// Interruptible runs a handler that runs scripts, and is the result of the one
// that calls it. The handler must use only the Call that it is given.
func (c *Call) Interruptible(body func(*Call) error) error {
	if !c.CanSuspend() {
		return body(c)
	}
	w := c.worker
	if w.runner == nil {
		w.runner = newRunner()
	}
	r, inner := w.runner, &w.runner.call
	r.body, r.started, inner.worker, inner.Reply = body, w.clock.elapsed, w, c.Reply
	inner.begin(c.Client, &c.request)
	finished, _ := r.resume()
	if c.replyStart = inner.replyStart; !finished {
		r.moveFrom(c)
		return nil
	}
	c.journaled = inner.journaled
	inner.forget()
	return r.err
}

// moveFrom suspends a call, and has its script go on elsewhere.
func (r *runner) moveFrom(c *Call) {
	from, e := c.worker, c.worker.engine
	w := e.NewWorker()
	w.config, w.clock, w.written, w.overFull = from.config, from.clock, from.written, from.overFull
	w.effects, w.ready = from.effects, from.ready
	from.runner, from.effects, from.ready = nil, effects{}, readyKeys{}

	w.reply.RESP3 = c.Reply.RESP3
	w.reply.Raw(c.Reply.Bytes()[c.replyStart:])
	c.Reply.Truncate(c.replyStart)
	for call := &r.call; call != nil; call = call.child {
		call.worker, call.Reply, call.replyStart = w, &w.reply, call.replyStart-c.replyStart
	}
	// The request lies in the loop's buffers.
	r.call.Args, r.call.keys = cloneArgs(c.Args), slices.Clone(c.keys)
	r.call.args, r.call.raw = r.call.Args, nil
	for i := range r.call.keys {
		r.call.keys[i].Name = bytes.Clone(r.call.keys[i].Name)
	}

	r.slots, r.unlocked, r.over = slices.Clone(from.locked), true, make(chan struct{})
	r.whole = from.exclusive || e.Router == nil
	r.exclusive = from.exclusive || c.Client.transaction.open // whose commands may change the client
	r.announce()
	r.pin = &Pin{engine: e, script: r, deferred: map[dbKey]struct{}{}}
	e.changeMode(func(m *mode) { m.pins = append(slices.Clip(m.pins), r.pin) })

	c.flags |= spec.SkipSlowlog // until its whole time is known
	s := c.Suspend(Wait{})
	s.script = r
	go r.finish(s, from.clock.lap(0))
}

// finish runs a script that has been moved to its end, and answers its client.
func (r *runner) finish(s *Suspension, moved time.Duration) {
	r.resume()
	r.stop()
	c, w := &r.call, r.call.worker
	e := w.engine
	r.unlock()
	r.exclusive = true
	r.relock()

	offLoop := w.clock.lap(moved)
	w.stats.Of(c.cmd.ID()).Time += offLoop
	c.countOffLoop(offLoop)
	if took := w.clock.elapsed - r.started; took >= time.Duration(e.observeFrom.Load()) {
		e.observer.Observe(c, took)
	}
	if r.abandoned {
		// Nothing may see or journal half a script, so its pin stays.
		w.effects, w.ready = effects{}, readyKeys{}
		e.torn.Store(true)
	} else {
		w.flushEffects()
		r.pin.remove(w)
	}
	e.awaited.Store(e.awaited.Load() && e.slowScript() != nil)
	e.draining.Store(e.awaited.Load())
	s.script = nil
	close(r.over)
	w.finish()
	w.flow.Count(w.calls, 0, 0)
	w.leave()

	written := w.written
	if written != 0 {
		_, _ = e.Journal.Commit(written) // the client's worker learns the outcome
	}
	if r.orphaned {
		w.Disconnect(c.Client)
	}
	w.Close()
	s.Resume(func(resumed *Call) error {
		if c.journaled {
			resumed.AwaitJournal(written)
		}
		if r.abandoned {
			return errAborted
		}
		resumed.Reply.Raw(w.reply.Bytes())
		return r.err
	})
}

// checkpoint is Script.Checkpoint.
func (r *runner) checkpoint() error {
	w := r.call.worker
	threshold := w.engine.Config.Get().BusyReplyThreshold
	elapsed := time.Since(w.clock.origin) - r.started
	if r.pin == nil {
		if elapsed > maxTimeOnLoop || threshold > 0 && elapsed > threshold {
			r.yield(false)
		}
		return nil
	}
	r.unlock()
	if threshold > 0 && elapsed > threshold && !r.busy.Swap(true) {
		w.engine.Log.Warn("a script has run for longer than busy-reply-threshold; clients that need its keys get BUSY",
			"client", r.call.Client.Addr, "function", r.script.Function)
		w.engine.changeMode(func(*mode) {}) // wakes those that are parked
	}
	if w.engine.aborting.Load() > 0 {
		r.abandoned = !r.running.Load().Kill()
		return errAborted
	}
	if r.running.Load().state.Load() == scriptKilled {
		return errKilled
	}
	return nil
}

func (r *runner) unlock() {
	if r.unlocked {
		return
	}
	r.unlocked = true
	if w := r.call.worker; w.exclusive {
		w.exclusive = false
		w.engine.gates.Readmit()
	} else {
		w.unlock()
		w.gate.Leave()
	}
}

// relock takes the real locks again, if they have been let go. Time goes on standing still.
func (r *runner) relock() {
	if !r.unlocked {
		return
	}
	r.unlocked = false
	w := r.call.worker
	now := w.clock.nowMillis
	if r.exclusive {
		w.engine.gates.Exclude()
		w.exclusive = true
	} else {
		w.gate.Enter()
		w.lock(append(w.locked, r.slots...))
	}
	w.clock.lap(0)
	w.clock.nowMillis = now
}

func (r *runner) beginScript(s *Script) {
	if r.script = s; r.pin != nil {
		r.announce()
	}
}

func (r *runner) endScript() {
	r.script = nil
	r.relock()
}

// startWriting makes the script unkillable, unless it has been killed already.
func (r *runner) startWriting() bool {
	return r.pin == nil || r.running.Load().state.CompareAndSwap(scriptReading, scriptWriting)
}

// leaveToScript reports whether a client that has gone must be left to its
// script, which disconnects it when it ends. The worker has entered.
func (c *Client) leaveToScript() bool {
	s := c.suspension
	if s != nil && s.script != nil {
		s.script.orphaned = true
		return true
	}
	return false
}
