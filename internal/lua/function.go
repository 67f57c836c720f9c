package lua

import "github.com/slotd/slotd/internal/lua/bytecode"

// Native is a function in Go. It pushes its results and returns their number.
type Native func(Frame) int

// Function is a closure of Lua's, or a function in Go.
type Function struct {
	proto    *prototype // nil if it is native
	native   Native
	upvalues []*upvalue
	// Env is the table of its globals.
	Env *Table
}

// upvalue is a local that closures share. It stays on its thread's stack until its scope ends.
type upvalue struct {
	value  *Value
	closed Value
	thread *Thread // nil once it is closed
	index  int
}

// Load makes a function of a chunk.
func (s *State) Load(chunk *Chunk, globals *Table) *Function {
	s.Charge(functionBytes)
	return &Function{proto: chunk.main, Env: globals}
}

// CallChunk calls a chunk for one result. It is for the start of a run that is not Persistent, which it spares an allocation.
func (f Frame) CallChunk(chunk *Chunk) {
	f.State.entry = Function{proto: chunk.main, Env: f.Globals}
	f.Push(f.State.entry.Value())
	f.Call(0, 1)
}

// NewFunction wraps a function in Go. It must name the values that it holds on to, so that they are counted.
func (s *State) NewFunction(body Native, held ...Value) *Function {
	s.Charge(nativeBytes + len(held)*upvalueBytes)
	f := &Function{native: body}
	if len(held) > 0 {
		cells := make([]upvalue, len(held))
		f.upvalues = make([]*upvalue, len(held))
		for i, value := range held {
			cells[i] = upvalue{value: &cells[i].closed, closed: value}
			f.upvalues[i] = &cells[i]
		}
	}
	return f
}

// IsNative reports whether the function is written in Go.
func (f *Function) IsNative() bool { return f.proto == nil }

// AppendDump appends the code of a function that is not native.
func (f *Function) AppendDump(dst []byte) []byte {
	return f.proto.AppendDump(append(dst, bytecode.Signature...))
}

func (t *Thread) newClosure(outer *Function, p *prototype, base int) *Function {
	t.State.Charge(functionBytes + len(p.Upvalues)*upvalueBytes)
	f := &Function{proto: p, Env: outer.Env}
	if len(p.Upvalues) > 0 {
		f.upvalues = make([]*upvalue, len(p.Upvalues))
	}
	for i, from := range p.Upvalues {
		if from.InRegister {
			f.upvalues[i] = t.capture(base + int(from.Index))
		} else {
			f.upvalues[i] = outer.upvalues[from.Index]
		}
	}
	return f
}

// capture returns the one upvalue for a place on the stack.
func (t *Thread) capture(index int) *upvalue {
	at := len(t.open)
	for ; at > 0 && t.open[at-1].index >= index; at-- {
		if t.open[at-1].index == index {
			return t.open[at-1]
		}
	}
	u := &upvalue{value: &t.stack[index], thread: t, index: index}
	t.open = append(t.open, u)
	copy(t.open[at+1:], t.open[at:])
	t.open[at] = u
	return u
}

func (t *Thread) hasOpen(first int) bool {
	return len(t.open) > 0 && t.open[len(t.open)-1].index >= first
}

// close moves the captured locals from a place on off the stack.
func (t *Thread) close(first int) {
	for t.hasOpen(first) {
		last := len(t.open) - 1
		u := t.open[last]
		u.closed, u.value, u.thread = *u.value, &u.closed, nil
		t.open[last], t.open = nil, t.open[:last]
	}
}
