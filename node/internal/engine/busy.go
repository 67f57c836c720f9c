package engine

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

const (
	errKilled  = Error("ERR Script killed by user with SCRIPT KILL...")
	errAborted = Error("ERR Script aborted because the node is shutting down")
)

// RunningScript is a slow script. Any goroutine may use it.
type RunningScript struct {
	// Function is the name of the function, or "" for EVAL.
	Function string
	Args     [][]byte
	Started  time.Time

	state atomic.Int32
}

const (
	scriptReading = iota
	scriptWriting
	scriptKilled
)

// Kill ends the script unless it has written, and reports whether it could.
func (s *RunningScript) Kill() bool {
	s.state.CompareAndSwap(scriptReading, scriptKilled)
	return s.state.Load() == scriptKilled
}

// announce makes the runner's present script known.
func (r *runner) announce() {
	s := r.script
	running := &RunningScript{Function: s.Function, Args: cloneArgs(s.outer.Args), Started: r.call.worker.clock.origin.Add(r.started)}
	if s.wrote {
		running.state.Store(scriptWriting)
	}
	r.running.Store(running)
}

// RunningScripts returns the slow scripts, the oldest first.
func (e *Engine) RunningScripts() []*RunningScript {
	var scripts []*RunningScript
	for _, p := range e.mode.Load().pins {
		if p.script != nil {
			scripts = append(scripts, p.script.running.Load())
		}
	}
	return scripts
}

// Busy returns the error for a script that has passed busy-reply-threshold, or nil.
func (e *Engine) Busy() error {
	for _, p := range e.mode.Load().pins {
		if err := p.busy(); err != nil {
			return err
		}
	}
	return nil
}

// Busy returns the error that a request gets in place of waiting for the script.
func (s *RunningScript) Busy() error {
	if s.Function != "" {
		return Error("BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.")
	}
	return Error("BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.")
}

func (p *Pin) busy() error {
	if p.script == nil || !p.script.busy.Load() {
		return nil
	}
	return p.script.running.Load().Busy()
}

// holdUp decides on a client's request while there may be a pause or a pin.
func (e *Engine) holdUp(c *Call, m *mode) (wait bool, verdict error) {
	if wait, verdict = e.awaitPins(c, m); !wait && verdict == nil && m.holdsUp(c.flags) {
		e.stall(c.Client, m)
		return true, nil
	}
	return wait, verdict
}

// awaitPins decides on a request while there may be pins. Another node's
// history is never refused, and waits only for scripts.
func (e *Engine) awaitPins(c *Call, m *mode) (wait bool, verdict error) {
	for _, p := range m.pins {
		if c.Client.Replay && p.script == nil || !p.holdsUp(&c.request) {
			continue
		}
		if err := p.busy(); err != nil && !c.Client.Replay {
			return false, err
		}
		wait = true
	}
	if wait {
		if c.flags&(spec.Exclusive|spec.ScansKeyspace) != 0 && c.flags&spec.Scripted == 0 && e.slowScript() != nil {
			e.awaited.Store(true)
		}
		e.stall(c.Client, m)
	}
	return wait, nil
}

// holdsUp reports whether a request must wait for a slow script. So that slow
// scripts in turn cannot hold off whole-node work for ever, new ones wait too
// once such work has seen one end and must still wait.
func (r *runner) holdsUp(req *request) bool {
	switch {
	case req.flags&spec.AllowBusy != 0:
		return false
	case req.flags&(spec.Exclusive|spec.ScansKeyspace) != 0 || r.holds(req.keys):
		return true
	}
	return req.flags&spec.Scripted != 0 && r.pin.engine.draining.Load() && !r.busy.Load()
}

func (r *runner) holds(keys []store.Key) bool {
	return r.whole || slices.ContainsFunc(keys, func(key store.Key) bool { return slices.Contains(r.slots, key.Slot) })
}

func (m *mode) scriptHolds(keys []store.Key) bool {
	return slices.ContainsFunc(m.pins, func(p *Pin) bool { return p.script != nil && p.script.holds(keys) })
}

// withScriptSlots adds to a set, which may be nil, the slots that slow scripts hold.
func (m *mode) withScriptSlots(set *slots.Set) *slots.Set {
	for _, p := range m.pins {
		if p.script == nil {
			continue
		}
		var more slots.Set
		if set != nil {
			more = *set
		}
		if p.script.whole {
			more.AddRange(slots.Range{First: 0, Last: slots.Count - 1})
		}
		for _, slot := range p.script.slots {
			more.Add(slot)
		}
		set = &more
	}
	return set
}

// slowScript returns one that has not ended, or nil.
func (e *Engine) slowScript() *runner {
	for _, p := range e.mode.Load().pins {
		if p.script != nil {
			select {
			case <-p.script.over:
			default:
				return p.script
			}
		}
	}
	return nil
}

// excludeScripts is gates.Exclude at a moment when no slow script is under way.
func (e *Engine) excludeScripts() {
	for {
		e.gates.Exclude()
		r := e.slowScript()
		if r == nil {
			return
		}
		e.awaited.Store(true)
		e.gates.Readmit()
		<-r.over
	}
}

// AbortScripts ends every script that is or gets slow, until allow is called.
// It is for a node that stops: one that has written leaves the engine HasAbortedWrites.
func (e *Engine) AbortScripts() (allow func()) {
	e.aborting.Add(1)
	return sync.OnceFunc(func() { e.aborting.Add(-1) })
}

// HasAbortedWrites reports whether the data holds writes of an aborted script. They are
// not in the journal, no client can read them, and they must not be saved.
func (e *Engine) HasAbortedWrites() bool { return e.torn.Load() }
