// Package lua runs Lua 5.1 programs, and keeps each within bounds of memory and time.
//
// A Chunk is compiled once, and run in any number of States. A State has no globals of
// its own: package stdlib makes the standard ones. Errors are panics inside a State, and
// State.Run returns them.
//
// A function in Go has three duties. It calls Step or Scan for work that grows with its
// input. It makes strings and tables through the State, which counts them. And it keeps
// a table that it is still filling on the stack, where the count can find it.
package lua

import (
	"fmt"
	"time"
)

const (
	// stepsPerLook is how many instructions run between readings of the clock.
	stepsPerLook = 1 << 14
	// SlowStep is what to count for a call that may take any time.
	SlowStep = stepsPerLook / 8
	// bytesPerStep is how much copying or scanning counts as an instruction.
	bytesPerStep = 16
	checkPeriod  = time.Millisecond
)

// Supervisor decides whether a program goes on.
type Supervisor interface {
	// Checkpoint is called about once a millisecond, also from within library functions. The
	// program stands still until it returns, and may go on in another thread. An error ends it.
	Checkpoint() error
	// MemoryLimit returns how many bytes the program may hold.
	MemoryLimit() int64
}

// State runs programs, one at a time.
type State struct {
	steps int // left until the next look at the clock
	// depth counts the calls from Go that are under way, each of which takes Go's stack.
	depth int
	memory

	// StringMetatable is the metatable of every string.
	StringMetatable *Table
	// Iterators are the generators that the machine need not call.
	Iterators struct{ Next, Pairs, Ipairs *Function }
	// Explain, if set, makes the value of a Failure from an error that nothing has caught. It may call metamethods.
	Explain func(*Thread, Value) Value
	// Outside is set while the program has called code whose panic is not its own failure.
	Outside bool

	supervisor  Supervisor
	checkedAt   time.Time
	main        Thread
	running     *Thread
	buffer      []byte
	runs        int
	entry       Function // see Frame.CallChunk
	scratch     *[scratchBytes]byte
	scratchUsed int
}

// NewState returns a state that has run nothing.
func NewState() *State {
	s := &State{scratch: new([scratchBytes]byte)}
	s.main.State, s.running, s.collectAt, s.steps = s, &s.main, noLimit, noLimit
	return s
}

// Runs returns the number of the present run, for what a library keeps only during one.
func (s *State) Runs() int { return s.runs }

// Run runs a program, which work starts, and returns what it failed with. Unless the state is
// Persistent, the values that the program has made are valid only until the state is next used.
func (s *State) Run(supervisor Supervisor, globals *Table, work func(Frame)) *Failure {
	t := &s.main
	s.supervisor, s.steps, s.checkedAt, t.Globals = supervisor, stepsPerLook, time.Time{}, globals
	s.runs++
	s.startCounting()
	failure := s.guard(func() { work(Frame{t, 0}) })
	if failure != nil {
		failure.Chunk, failure.Line = s.running.culprit()
		s.abandonCoroutines()
		s.explain(failure)
	}
	s.supervisor, s.steps, s.depth, s.running = nil, noLimit, 0, t
	s.scratchUsed, s.entry = 0, Function{}
	t.reset()
	s.stopCounting()
	return failure
}

func (s *State) explain(failure *Failure) {
	if s.Explain == nil || failure.Cause != nil {
		return
	}
	s.depth, s.main.frames = 0, s.main.frames[:0]
	s.main.close(0)
	if second := s.guard(func() { failure.Value = s.Explain(&s.main, failure.Value) }); second != nil {
		failure.Value, failure.Cause = second.Value, second.Cause
	}
}

// guard lets a fault in this package or in a library cost one run, and not the process.
func (s *State) guard(work func()) (failure *Failure) {
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case *Failure:
			failure = thrown
		default:
			if s.Outside {
				panic(thrown)
			}
			failure = &Failure{Cause: fmt.Errorf("internal error: %v", thrown)}
		}
	}()
	work()
	return nil
}

// Step counts work that is worth n instructions.
func (s *State) Step(n int) {
	if s.steps -= n; s.steps < 0 {
		s.look()
	}
}

// Scan counts the work of reading or copying n bytes.
func (s *State) Scan(n int) { s.Step(n / bytesPerStep) }

// scanKey counts the work of hashing or comparing a value.
func (s *State) scanKey(v Value) { s.Scan(len(v.Text())) }

func (s *State) look() {
	wasLong := s.steps < -stepsPerLook
	s.steps = stepsPerLook
	if now := time.Now(); s.checkedAt.IsZero() && !wasLong {
		s.checkedAt = now
	} else if now.Sub(s.checkedAt) >= checkPeriod {
		s.checkedAt = now
		if err := s.supervisor.Checkpoint(); err != nil {
			Abort(err)
		}
	}
}
