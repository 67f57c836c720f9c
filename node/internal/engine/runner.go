package engine

import (
	"iter"
	"time"
)

// A script starts on its client's worker, under the usual locks, but in a
// coroutine. That lets it be interrupted if it is slow, and go on as a slowScript.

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
	script  *Script     // nil between the scripts of a transaction
	slow    *slowScript // nil until the runner leaves its loop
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
		r.leaveLoop(c)
		return nil
	}
	c.journaled = inner.journaled
	inner.forget()
	return r.err
}

// checkpoint is Script.Checkpoint.
func (r *runner) checkpoint() error {
	w := r.call.worker
	threshold := w.engine.Config.Get().BusyReplyThreshold
	elapsed := time.Since(w.clock.origin) - r.started
	busy := threshold > 0 && elapsed > threshold
	if r.slow != nil {
		return r.slow.checkpoint(busy)
	}
	if busy || elapsed > maxTimeOnLoop {
		r.yield(false)
	}
	return nil
}

// relock comes before the script uses the engine.
func (r *runner) relock() {
	if r.slow != nil {
		r.slow.lock()
	}
}

func (r *runner) beginScript(s *Script) {
	if r.script = s; r.slow != nil {
		r.slow.announce()
	}
}

func (r *runner) endScript() {
	r.script = nil
	r.relock()
}

// startWriting makes the script unkillable, unless it has been killed already.
func (r *runner) startWriting() bool {
	return r.slow == nil || r.slow.running.Load().state.CompareAndSwap(scriptReading, scriptWriting)
}

// abandoned reports whether a script has been cut short after a write. r may be nil.
func (r *runner) abandoned() bool { return r != nil && r.slow != nil && r.slow.abandoned }
