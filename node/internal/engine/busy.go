package engine

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

const (
	errKilled  = Error("ERR Script killed by user with SCRIPT KILL...")
	errAborted = Error("ERR Script aborted because the node is shutting down")
)

// scriptState is what the node as a whole knows of its slow scripts, besides their pins.
type scriptState struct {
	// awaited says that work on the whole node waits for slow scripts to end, and
	// draining that one has ended since and others remain.
	awaited, draining atomic.Bool
	aborting          atomic.Int32 // see AbortScripts
	abortedWrites     atomic.Bool
	// turn is held on a loop by a script that TakesTurn. It comes before the slots' locks.
	turn sync.Mutex
	// waits guards slowScript.wanted and slowScript.mayRestart.
	waits sync.Mutex
}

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

// RunningScripts returns the slow scripts, the oldest first.
func (e *Engine) RunningScripts() []*RunningScript {
	var scripts []*RunningScript
	for s := range e.mode.Load().slowScripts {
		scripts = append(scripts, s.running.Load())
	}
	return scripts
}

// slowScripts yields the scripts among the pins, the oldest first.
func (m *mode) slowScripts(yield func(*slowScript) bool) {
	for _, p := range m.pins {
		if p.script != nil && !yield(p.script) {
			return
		}
	}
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

func (m *mode) scriptHolds(keys []store.Key) bool {
	return slices.ContainsFunc(m.pins, func(p *Pin) bool { return p.script != nil && p.script.holds(keys) })
}

// withScriptSlots adds to a set, which may be nil, the slots that slow scripts hold.
func (m *mode) withScriptSlots(set *slots.Set) *slots.Set {
	for s := range m.slowScripts {
		held := s.held.Load()
		var more slots.Set
		if set != nil {
			more = *set
		}
		if s.delaysAll() {
			more.AddRange(slots.Range{First: 0, Last: slots.Count - 1})
		}
		for _, slot := range held.slots {
			more.Add(slot)
		}
		set = &more
	}
	return set
}

// anySlowScript returns one that has not ended, or nil.
func (e *Engine) anySlowScript() *slowScript {
	for s := range e.mode.Load().slowScripts {
		select {
		case <-s.done:
		default:
			return s
		}
	}
	return nil
}

// excludeAfterScripts is gates.Exclude at a moment when no slow script is under way.
func (e *Engine) excludeAfterScripts() {
	for {
		e.gates.Exclude()
		s := e.anySlowScript()
		if s == nil {
			return
		}
		e.scripts.awaited.Store(true)
		e.gates.Readmit()
		<-s.done
	}
}

// AbortScripts ends every script that is or gets slow, until allow is called.
// It is for a node that stops: one that has written leaves HasAbortedWrites true.
func (e *Engine) AbortScripts() (allow func()) {
	e.scripts.aborting.Add(1)
	return sync.OnceFunc(func() { e.scripts.aborting.Add(-1) })
}

// HasAbortedWrites reports whether the data holds writes of an aborted script. They are
// not in the journal, no client can read them, and they must not be saved.
func (e *Engine) HasAbortedWrites() bool { return e.scripts.abortedWrites.Load() }
