package lua

import "github.com/slotd/slotd/internal/lua/compiler"

// maxDepth bounds the calls from Go within each other: pcalls, metamethods, coroutines and callbacks.
const maxDepth = compiler.MaxDepth

// stepsPerCall is what a call counts, besides a share of the length of a Lua function.
const stepsPerCall = 8

// Call calls the value that lies under some arguments on the stack. Its results replace them all.
func (t *Thread) Call(arguments, wanted int) {
	s := t.State
	if s.depth++; s.depth == maxDepth {
		t.raise("C stack overflow")
	} else if s.depth >= maxDepth+maxDepth/8 { // the rest is for error handlers
		panic(&Failure{Value: String(errorInHandler), final: true})
	}
	if floor := len(t.frames); t.begin(t.top-arguments-1, wanted) {
		t.execute(floor)
	}
	s.depth--
}

// Invoke calls a function for one result.
func (t *Thread) Invoke(fn Value, args ...Value) Value {
	before := t.top
	t.top = t.inUse()
	t.Push(fn)
	for _, arg := range args {
		t.Push(arg)
	}
	t.Call(len(args), 1)
	result := t.Pop()
	t.top = before
	return result
}

// begin calls the value at an index with those after it. It runs a function in Go to its
// end or its yield. For a Lua function it only makes the frame, and reports true.
func (t *Thread) begin(callee, wanted int) (inLua bool) {
	v := t.stack[callee]
	if !v.is(KindFunction) {
		v = t.insertCallHandler(callee)
	}
	fn := v.function()
	if !fn.IsNative() {
		t.enter(fn, callee, wanted)
		return true
	}
	t.callNative(fn, callee, wanted)
	return false
}

func (t *Thread) callNative(fn *Function, callee, wanted int) {
	t.State.Step(stepsPerCall)
	t.needFrame()
	t.pushFrame(fn, callee, callee+1, wanted)
	switch results := fn.native(Frame{t, callee + 1}); {
	case results == 1 && wanted == 1:
		t.stack[callee], t.top, t.frames = t.stack[t.top-1], callee+1, t.frames[:len(t.frames)-1]
	case results != yielded:
		t.finish(t.top-results, results)
	}
}

// insertCallHandler makes a value that is no function the first argument of its __call.
func (t *Thread) insertCallHandler(callee int) Value {
	handler := t.State.Metamethod(t.stack[callee], eventCall)
	if !handler.is(KindFunction) {
		t.wrongOperand("call", t.stack[callee], callee)
	}
	t.Push(Value{})
	copy(t.stack[callee+1:t.top], t.stack[callee:])
	t.stack[callee] = handler
	return handler
}

func (t *Thread) enter(fn *Function, callee, wanted int) {
	p, base := fn.proto, callee+1
	t.State.Step(stepsPerCall + len(p.Code)/4)
	t.ensure(t.top + p.Parameters + p.Registers)
	for ; t.top < base+p.Parameters; t.top++ {
		t.stack[t.top] = Value{}
	}
	if p.Vararg {
		base = t.top
		arg := Value{}
		if p.NeedsArg {
			arg = t.State.argTable(t.stack[callee+1+p.Parameters : base])
		}
		copy(t.stack[base:], t.stack[callee+1:][:p.Parameters])
		t.stack[base+p.Parameters], t.top = arg, base+p.Parameters+1
	}
	t.needFrame()
	t.pushFrame(fn, callee, base, wanted)
}

func (s *State) argTable(extra []Value) Value {
	arg := s.NewTable(len(extra), 1)
	arg.array = append(arg.array, extra...)
	s.SetField(arg, "n", Int(len(extra)))
	return arg.Value()
}

// tailCall is begin in place of the running function. A function in Go is called as usual.
func (t *Thread) tailCall(callee int) {
	if !t.stack[callee].is(KindFunction) {
		t.insertCallHandler(callee)
	}
	fn := t.stack[callee].function()
	if fn.IsNative() {
		t.callNative(fn, callee, AllResults)
		return
	}
	old := *t.frame()
	t.close(old.base)
	t.enter(fn, callee, old.wanted) // while the caller can still be blamed for an error
	f, shift := *t.frame(), callee-old.callee
	copy(t.stack[old.callee:], t.stack[callee:f.base+fn.proto.Parameters+1])
	f.callee, f.base, f.tailCalls, t.top = old.callee, f.base-shift, old.tailCalls+1, t.top-shift
	t.frames = t.frames[:len(t.frames)-1]
	*t.frame() = f
}

// finish ends the running call, whose results lie from an index on.
func (t *Thread) finish(first, count int) {
	f := t.frame()
	to, wanted := f.callee, f.wanted
	t.frames = t.frames[:len(t.frames)-1]
	if wanted == AllResults {
		wanted = count
	}
	t.top = to + wanted
	t.ensure(t.top)
	results := t.stack[to:t.top]
	for i := range results {
		if i < count {
			results[i] = t.stack[first+i]
		} else {
			results[i] = Value{}
		}
	}
}

// copyVarargs puts a number of the running function's extra arguments at an index.
func (t *Thread) copyVarargs(to, wanted int) {
	f := t.frame()
	first := f.callee + 1 + f.fn.proto.Parameters
	if wanted == AllResults {
		wanted = f.base - first
		t.State.Step(wanted)
		t.ensure(to + wanted)
		t.top = to + wanted
	}
	copied := copy(t.stack[to:to+wanted], t.stack[first:f.base])
	clear(t.stack[to+copied : to+wanted])
}
