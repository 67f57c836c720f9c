package lua

const (
	// maxCalls bounds the calls under way in one thread, and maxStack the values in their frames.
	maxCalls = 20_000
	maxStack = maxCalls * window
	// handlerRoom is how many more calls the handler of an xpcall may make.
	handlerRoom = 200
	// MaxValues is the most that a function in Go has on the stack, as arguments and results.
	MaxValues = 8000
	// window is how many registers an instruction can name. A stack has that many after every
	// frame's base, so that the machine needs no checks of bounds.
	window = 256
)

// Thread is a stack of calls: the main one, or a coroutine's.
type Thread struct {
	State *State
	// Globals is the environment of the chunks that the thread loads.
	Globals *Table

	stack []Value
	// top ends the values of a function in Go, or a list of unknown length in a Lua function.
	top int
	// reach bounds what has been used of the stack. All beyond it is nil.
	reach  int
	frames []frame
	open   []*upvalue // by their place on the stack
	// handlers counts the error handlers that are running.
	handlers int

	coroutine
}

// frame is a call under way.
type frame struct {
	fn *Function
	// callee is where the function is on the stack, and where its results go. Extra arguments lie between that and base.
	callee, base int
	pc           int // of the next instruction
	wanted       int // results, or AllResults
	// tailCalls counts the frames that this one has replaced.
	tailCalls int
}

// AllResults asks a call for as many results as it has.
const AllResults = -1

// ensure makes the stack usable up to an index. It may move the stack.
func (t *Thread) ensure(end int) {
	if end > t.reach {
		t.extendStack(end)
	}
}

func (t *Thread) extendStack(end int) {
	if end > maxStack+min(t.handlers, 1)*handlerRoom*window {
		t.raise("stack overflow")
	}
	const stride = 8
	if end += stride; end+window > len(t.stack) {
		size := max(end+window+2*stride, 2*len(t.stack))
		t.State.Charge(size * valueBytes)
		t.stack = append(make([]Value, 0, size), t.stack...)[:size]
		for _, u := range t.open {
			u.value = &t.stack[u.index]
		}
	}
	t.reach = end
}

// needFrame comes before pushFrame. Each is small enough to be inlined, and the two together are not.
func (t *Thread) needFrame() {
	if len(t.frames) >= min(cap(t.frames), maxCalls) {
		t.growFrames()
	}
}

func (t *Thread) pushFrame(fn *Function, callee, base, wanted int) {
	n := len(t.frames)
	t.frames = t.frames[:n+1]
	f := &t.frames[n]
	f.fn, f.callee, f.base, f.pc, f.wanted, f.tailCalls = fn, callee, base, 0, wanted, 0
}

func (t *Thread) growFrames() {
	n := len(t.frames)
	if n >= maxCalls+min(t.handlers, 1)*handlerRoom {
		t.raise("stack overflow")
	}
	if n == cap(t.frames) {
		t.State.Charge((2*n + 4) * frameBytes)
		t.frames = append(make([]frame, 0, 2*n+4), t.frames...)
	}
}

func (t *Thread) frame() *frame { return &t.frames[len(t.frames)-1] }

// inUse returns the end of the values that the calls under way may still need.
func (t *Thread) inUse() int {
	if len(t.frames) > 0 && !t.frame().fn.IsNative() {
		return max(t.top, t.frame().base+t.frame().fn.proto.Registers)
	}
	return t.top
}

// Push adds a value to the stack.
func (t *Thread) Push(v Value) {
	if t.top >= t.reach {
		t.extendStack(t.top + 1)
	}
	t.stack[t.top] = v
	t.top++
}

// Pop removes the last value from the stack, and returns it.
func (t *Thread) Pop() Value {
	t.top--
	return t.stack[t.top]
}

// reset lets go of all that a run has left on the thread.
func (t *Thread) reset() {
	t.close(0)
	if len(t.stack)*valueBytes > maxKeptBytes {
		t.stack, t.frames = nil, nil
	} else {
		clear(t.stack[:t.reach])
		clear(t.frames[:min(cap(t.frames), t.reach)])
	}
	t.frames, t.top, t.reach, t.handlers = t.frames[:0], 0, 0, 0
}
