package engine

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// A slow script runs on a goroutine and a worker of its own. A loop cannot wait
// for a mutex, so a pin stands for the script's locks: it parks the requests that
// need them, and whole-node work waits for it. The script takes the real locks
// only for its commands, and lets go of them at each checkpoint.

// slowScript is a runner that has left its loop.
type slowScript struct {
	runner     *runner
	worker     *Worker
	suspension *Suspension
	pin        *Pin

	held atomic.Pointer[claim]
	// wanted is what it waits for, and mayRestart says that it could give way meanwhile.
	wanted     *claim
	mayRestart bool

	exclusive bool // its real locks are every gate
	locked    bool // it holds its real locks

	replyBytes int64 // what the client is charged for the reply so far

	running      atomic.Pointer[RunningScript]
	busy         atomic.Bool // it has passed busy-reply-threshold
	done         chan struct{}
	abandoned    bool // it was cut short after a write
	disconnected bool // its client has gone
}

// leaveLoop suspends the call that started the runner, which goes on as a slowScript.
func (r *runner) leaveLoop(c *Call) {
	loop, e := c.worker, c.worker.engine
	s := &slowScript{
		runner: r, worker: loop.fork(), done: make(chan struct{}),
		exclusive: loop.exclusive || c.Client.transaction.open, // whose commands may change the client
	}
	// Until a script has done something, it can be started again, and so need not keep others from their turn.
	s.held.Store(&claim{slots: slices.Clone(loop.locked), wholeNode: loop.exclusive, turn: loop.hasTurn && !r.script.mayRestart()})
	r.slow, loop.runner = s, nil
	r.call.moveTo(s.worker)
	s.worker.reply.Admit, c.Client.replyBytes = s.admitReply, 0
	s.announce()
	s.pin = &Pin{engine: e, script: s}
	s.pin.add()

	c.flags |= spec.SkipSlowlog // until its whole time is known
	s.suspension = c.Suspend(Wait{})
	s.suspension.script = s
	c.Client.Recount() // for the last time until the script ends
	go s.run(loop.clock.lap(0))
}

// announce makes the runner's present script known.
func (s *slowScript) announce() {
	script := s.runner.script
	running := &RunningScript{Function: script.Function, Args: cloneArgs(script.outer.Args), Started: s.worker.clock.origin.Add(s.runner.started)}
	if script.wrote {
		running.state.Store(scriptWriting)
	}
	s.running.Store(running)
}

// admitReply is Worker.admitReply. It leaves alone the parts of the client that its loop still uses.
func (s *slowScript) admitReply(length int) bool {
	c := s.runner.call.Client
	if c.Silent() {
		return true
	}
	if c.admitOutput(length) {
		s.chargeReply(int64(length))
	}
	return !c.Killed()
}

func (s *slowScript) chargeReply(bytes int64) {
	s.runner.call.Client.Hold(bytes - s.replyBytes)
	s.replyBytes = bytes
}

// run takes the script to its end, and answers its client.
func (s *slowScript) run(leftLoop time.Duration) {
	w := s.worker
	s.runner.resume()
	s.runner.stop()

	s.unlock()
	s.exclusive = true
	s.lock()
	s.countTime(leftLoop)
	s.publish()
	w.finish()
	w.leave()

	if w.written != 0 {
		_, _ = w.engine.Journal.Commit(w.written) // the client's worker learns the outcome
	}
	if s.chargeReply(0); s.disconnected {
		w.Disconnect(s.runner.call.Client)
	}
	w.Close()
	s.suspension.Resume(s.reply)
}

// countTime adds what the loop has not seen of the call.
func (s *slowScript) countTime(leftLoop time.Duration) {
	c, w := &s.runner.call, s.worker
	offLoop := w.clock.lap(leftLoop)
	w.stats.Ran(c.cmd.ID(), 0, offLoop)
	c.countOffLoop(offLoop)
	if took := w.clock.elapsed - s.runner.started; took >= time.Duration(w.engine.observeFrom.Load()) {
		w.engine.observer.Observe(c, took)
	}
}

// publish journals the script's writes and lets other requests see them. The worker runs exclusively.
func (s *slowScript) publish() {
	w, e := s.worker, s.worker.engine
	if s.abandoned {
		// Nothing may see or journal half a script, so its pin stays.
		w.effects, w.ready = effects{}, readyKeys{}
		e.scripts.abortedWrites.Store(true)
	} else {
		w.flushEffects()
		s.pin.remove(w)
	}
	e.scripts.awaited.Store(e.scripts.awaited.Load() && e.anySlowScript() != nil)
	e.scripts.draining.Store(e.scripts.awaited.Load())
	s.suspension.script = nil
	close(s.done)
}

// reply runs on the client's worker.
func (s *slowScript) reply(c *Call) error {
	if s.runner.call.journaled {
		c.AwaitJournal(s.worker.written)
	}
	if s.abandoned {
		return errAborted
	}
	if !s.worker.reply.Discarding() { // else the client has been dropped
		c.Reply.Take(&s.worker.reply)
	}
	return s.runner.err
}

// checkpoint lets others have the real locks, and returns the error that ends the script, if any.
func (s *slowScript) checkpoint(busy bool) error {
	e, running := s.worker.engine, s.running.Load()
	s.unlock()
	if busy && !s.busy.Swap(true) {
		e.Log.Warn("a script has run for longer than busy-reply-threshold; clients that need its keys get BUSY",
			"client", s.runner.call.Client.Addr, "function", running.Function)
		e.changeMode(func(*mode) {}) // wakes those that are parked
	}
	switch {
	case e.scripts.aborting.Load() > 0:
		s.abandoned = !running.Kill()
		return errAborted
	case running.state.Load() == scriptKilled:
		return errKilled
	}
	return nil
}

// lock takes the real locks, unless they are held. Time goes on standing still.
func (s *slowScript) lock() {
	if s.locked {
		return
	}
	s.locked = true
	w := s.worker
	now := w.clock.nowMillis
	if s.exclusive {
		w.engine.gates.Exclude()
		w.exclusive = true
	} else {
		w.gate.Enter()
		w.lock(append(w.locked, s.held.Load().slots...))
	}
	w.clock.lap(0)
	w.clock.nowMillis = now
}

func (s *slowScript) unlock() {
	if !s.locked {
		return
	}
	s.locked = false
	if w := s.worker; w.exclusive {
		w.exclusive = false
		w.engine.gates.Readmit()
	} else {
		w.unlock()
		w.gate.Leave()
	}
}

// delays reports whether a request must wait for a slow script. So that slow
// scripts in turn cannot hold off whole-node work for ever, new ones wait too
// once such work has seen one end and must still wait.
func (s *slowScript) delays(req *request) bool {
	switch {
	case req.flags&spec.AllowBusy != 0:
		return false
	case req.flags&(spec.Exclusive|spec.ScansKeyspace) != 0 || s.holds(req.keys):
		return true
	case req.flags&spec.TakesTurn != 0 && s.held.Load().turn:
		return true
	}
	return req.flags&spec.Scripted != 0 && s.pin.engine.scripts.draining.Load() && !s.busy.Load()
}

func (s *slowScript) holds(keys []store.Key) bool {
	return s.delaysAll() || slices.ContainsFunc(keys, s.held.Load().hasKey)
}

// delaysAll reports whether every request waits for the script, as on a standalone Redis.
func (s *slowScript) delaysAll() bool {
	return s.held.Load().wholeNode || s.worker.engine.Router == nil
}

// runsSlowScript reports whether another goroutine may be changing the client, outside any gate of the caller's.
func (c *Client) runsSlowScript() bool {
	return c.suspension != nil && c.suspension.request.flags&spec.Scripted != 0
}

// deferDisconnect reports whether a client that has gone must be left to its
// script, which disconnects it when it ends. The worker has entered.
func (c *Client) deferDisconnect() bool {
	if s := c.suspension; s != nil && s.script != nil {
		s.script.disconnected = true
		return true
	}
	return false
}
