package lua

// A coroutine needs no goroutine: Lua 5.1 cannot yield across a call from Go, so all
// that a suspended one needs is in its own frames.

// Status is the state of a coroutine.
type Status uint8

// The states, in the order of their names.
const (
	Suspended Status = iota
	Running
	Normal
	Dead
)

func (s Status) String() string { return [...]string{"suspended", "running", "normal", "dead"}[s] }

type coroutine struct {
	status  Status
	resumer *Thread
	// depth is the State's when it was resumed, at which alone it can yield.
	depth    int
	yielding bool
}

// yielded is what a function in Go returns to suspend its coroutine.
const yielded = -1

// NewCoroutine returns a thread that will call a function.
func (t *Thread) NewCoroutine(body *Function) *Thread {
	t.State.Charge(threadBytes)
	co := &Thread{State: t.State, Globals: t.Globals}
	co.Push(body.Value())
	return co
}

// Status returns the state of a coroutine.
func (t *Thread) Status() Status { return t.status }

// IsMain reports whether the thread is no coroutine.
func (t *Thread) IsMain() bool { return t == &t.State.main }

// Yield passes the arguments to the coroutine's resumer. A function in Go returns its result.
func (f Frame) Yield() int {
	if f.IsMain() || f.State.depth != f.depth {
		f.raise("attempt to yield across metamethod/C-call boundary")
	}
	f.yielding = true
	return yielded
}

// Resume gives a coroutine the last values on the stack, and replaces them with what it yields or
// returns. If it fails, they are replaced with its error.
func (f Frame) Resume(co *Thread, arguments int) (results int, ok bool) {
	s := f.State
	switch {
	case co.status != Suspended:
		return f.Return(s.NewString("cannot resume " + co.status.String() + " coroutine")), false
	case s.depth >= maxDepth:
		return f.Return(String("C stack overflow")), false
	}
	depth, buffered := s.depth, len(s.buffer)
	s.depth++
	s.running, f.status = co, Normal
	co.coroutine = coroutine{status: Running, resumer: f.Thread, depth: s.depth}
	failure := catch(func() { co.proceed(f.stack[f.top-arguments : f.top]) })
	s.running, f.status, s.depth, s.buffer = f.Thread, Running, depth, s.buffer[:buffered]
	f.top -= arguments
	co.resumer = nil

	first := 0
	if co.yielding {
		first = co.frame().base
	}
	results = co.top - first
	fits := failure != nil || f.Count()+results < MaxValues
	if failure != nil {
		s.Step(SlowStep)
		results = f.Return(failure.Value)
	} else if fits {
		f.ensure(f.top + results)
		f.top += copy(f.stack[f.top:], co.stack[first:co.top])
	}
	if co.top, co.status = first, Suspended; !co.yielding {
		co.die()
	}
	if !fits {
		f.Fail("too many results to resume")
	}
	return results, failure == nil
}

func (t *Thread) die() {
	t.close(0)
	t.status, t.resumer, t.stack, t.frames, t.top, t.reach = Dead, nil, nil, nil, 0, 0
}

// abandonCoroutines ends those that an Abort has cut short, since a later run may still reach them.
func (s *State) abandonCoroutines() {
	for !s.running.IsMain() {
		co := s.running
		s.running = co.resumer
		co.die()
	}
}

// proceed starts the coroutine, or ends the call in which it has yielded.
func (t *Thread) proceed(values []Value) {
	for _, v := range values {
		t.Push(v)
	}
	if len(t.frames) == 0 {
		t.begin(0, AllResults)
	} else {
		t.finish(t.top-len(values), len(values))
	}
	t.execute(0)
}
