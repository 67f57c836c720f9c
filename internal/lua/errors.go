package lua

import (
	"fmt"
	"strconv"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

const errorInHandler = "error in error handling"

// Failure is an error that a program raised, or that ended it.
type Failure struct {
	Value Value
	// Cause is set if the program was ended from outside. pcall does not catch that.
	Cause error
	// Chunk and Line say where the program was when Run failed. Chunk is empty if that is unknown.
	Chunk string
	Line  int

	final bool // no handler is to see it
}

// Throw raises a value as an error.
func Throw(v Value) { panic(&Failure{Value: v}) }

// Abort ends the program.
func Abort(cause error) { panic(&Failure{Cause: cause}) }

// catch returns the error of some work, if a program may see it. It leaves the thread as it was when that was raised.
func catch(work func()) (failure *Failure) {
	defer func() {
		if thrown := recover(); thrown != nil {
			if failure, _ = thrown.(*Failure); failure == nil || failure.Cause != nil {
				panic(thrown)
			}
		}
	}()
	work()
	return nil
}

// Protect is Call for all results, unless there is an error. It then leaves nothing on the stack,
// and returns the error's value. A handler, if there is one, makes that value where the error was raised.
func (t *Thread) Protect(arguments int, handler *Value) (thrown Value, failed bool) {
	s := t.State
	callee, frames, depth, buffered := t.top-arguments-1, len(t.frames), s.depth, len(s.buffer)
	failure := catch(func() { t.Call(arguments, AllResults) })
	if failure == nil {
		return Value{}, false
	}
	s.Step(SlowStep)
	if thrown = failure.Value; handler != nil {
		thrown = t.handle(failure, *handler)
	}
	t.close(callee)
	t.top, t.frames, s.depth, s.buffer = callee, t.frames[:frames], depth, s.buffer[:buffered]
	return thrown, true
}

// handle gives the handler its own errors too, until they nest too deep.
func (t *Thread) handle(failure *Failure, handler Value) Value {
	result := String(errorInHandler)
	t.handlers++
	for failure != nil && !failure.final && handler.is(KindFunction) {
		thrown, depth := failure.Value, t.State.depth
		failure = catch(func() { result = t.Invoke(handler, thrown) })
		t.State.depth = max(t.State.depth, depth+1)
		if failure != nil && t.State.depth > 2*maxDepth { // it cannot even be called
			break
		}
	}
	t.handlers--
	return result
}

// level returns the call that is n above the running one. It is nil, but exists, if a tail call has replaced it.
func (t *Thread) level(n int) (f *frame, exists bool) {
	for i := len(t.frames) - 1; i >= 0 && n >= 0; i-- {
		if n == 0 {
			return &t.frames[i], true
		}
		n -= 1 + t.frames[i].tailCalls
	}
	return nil, n < 0
}

// Caller is level for the function that is called.
func (t *Thread) Caller(n int) (_ *Function, exists bool) {
	f, exists := t.level(n)
	if f == nil {
		return nil, exists
	}
	return f.fn, true
}

func (f *frame) line() int { return int(f.fn.proto.Lines[max(f.pc-1, 0)]) }

// Where returns the position of the call at a level, as a message starts with it. It is empty for a function in Go.
func (t *Thread) Where(level int) string {
	f, _ := t.level(level)
	if f == nil || f.fn.IsNative() {
		return ""
	}
	return bytecode.ShortName(f.fn.proto.chunk.Name, bytecode.RuntimeNameBytes) + ":" + strconv.Itoa(f.line()) + ": "
}

// culprit returns the position of the running function or, if that is in Go, of its caller, as debug.getinfo would.
func (t *Thread) culprit() (chunk string, line int) {
	f, _ := t.level(0)
	if f != nil && f.fn.IsNative() {
		f, _ = t.level(1)
	}
	switch {
	case f == nil:
		return "", 0
	case f.fn.IsNative():
		return "=[C]", -1
	}
	return f.fn.proto.chunk.Name, f.line()
}

// raise throws an error of the machine's.
func (t *Thread) raise(message string) { Throw(t.State.NewString(t.Where(0) + message)) }

// nowhere is the index of a value that is not on the stack.
const nowhere = -1

// wrongOperand names the variable that a value came from, if its index is that of a register.
func (t *Thread) wrongOperand(verb string, v Value, index int) {
	if f, _ := t.level(0); f != nil && !f.fn.IsNative() && index >= f.base && index < f.base+f.fn.proto.Registers {
		if from := t.variableIn(f, uint8(index-f.base)); from.Kind != "" {
			t.raise(fmt.Sprintf("attempt to %s %s '%s' (a %s value)", verb, from.Kind, from.Name, v.Kind()))
		}
	}
	t.raise(fmt.Sprintf("attempt to %s a %s value", verb, v.Kind()))
}

func (t *Thread) variableIn(f *frame, register uint8) bytecode.Variable {
	t.State.Step(f.pc)
	return f.fn.proto.VariableIn(register, f.pc-1)
}

// calledAs returns the variable through which the running function was called.
func (t *Thread) calledAs() bytecode.Variable {
	if f, _ := t.level(1); f != nil && !f.fn.IsNative() {
		if i := f.fn.proto.Code[f.pc-1]; i.Op == bytecode.Call || i.Op == bytecode.TailCall || i.Op == bytecode.ForIn {
			return t.variableIn(f, i.A)
		}
	}
	return bytecode.Variable{}
}
