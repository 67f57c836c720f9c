package dialect

import (
	"errors"
	"iter"

	lua "github.com/yuin/gopher-lua"
)

// coroutine is a thread with a goroutine of its own.
type coroutine struct {
	thread  *lua.LState
	status  string
	resume  func() (struct{}, bool) // nil until it starts
	stop    func()
	yield   func(struct{}) bool
	passed  []lua.LValue // by the last resume, yield or return
	failure *Failure
}

// coroutines are those of the running program. None outlives it.
type coroutines struct {
	alive   map[*lua.LState]*coroutine
	running *coroutine
}

var errProgramOver = errors.New("the program is over")

func (c *coroutines) end() {
	if c.alive == nil {
		return
	}
	for _, co := range c.alive {
		if co.stop != nil {
			co.stop()
		}
	}
	*c = coroutines{}
}

func coroutineFunctions() map[string]Function {
	return map[string]Function{
		"create": func(f Frame) int { return f.Return(f.newCoroutine()) },
		"resume": resume, "wrap": wrap, "yield": yield,
		"status": func(f Frame) int {
			if co := f.State.coroutines.alive[f.thread(1)]; co != nil {
				return f.ReturnString(co.status)
			}
			return f.ReturnString("dead")
		},
		"running": func(f Frame) int {
			if co := f.State.coroutines.running; co != nil {
				return f.Return(co.thread)
			}
			return f.Return(lua.LNil)
		},
	}
}

func (f Frame) thread(i int) *lua.LState {
	thread, ok := f.Get(i).(*lua.LState)
	if !ok {
		f.BadArgument(i, "coroutine expected")
	}
	return thread
}

func (f Frame) newCoroutine() *lua.LState {
	body, ok := f.Get(1).(*lua.LFunction)
	if !ok || body.IsG {
		f.BadArgument(1, "Lua function expected")
	}
	all, thread := &f.State.coroutines, f.State.newThread(maxNestedCalls)
	if all.alive == nil {
		all.alive = map[*lua.LState]*coroutine{}
	}
	thread.Push(body)
	all.alive[thread] = &coroutine{thread: thread, status: "suspended"}
	return thread
}

func (f Frame) arguments(first int) []lua.LValue {
	var values []lua.LValue
	for i := first; i <= f.GetTop(); i++ {
		values = append(values, f.Get(i))
	}
	return values
}

func (f Frame) returnAll(values []lua.LValue) int {
	for _, value := range values {
		f.Push(value)
	}
	return len(values)
}

// switchTo runs a coroutine until it yields, returns or fails.
func (s *State) switchTo(thread *lua.LState, arguments []lua.LValue) ([]lua.LValue, *Failure) {
	all := &s.coroutines
	co, caller := all.alive[thread], all.running
	switch {
	case co == nil:
		return nil, &Failure{Value: lua.LString("cannot resume dead coroutine")}
	case co.status != "suspended":
		return nil, &Failure{Value: lua.LString("cannot resume " + co.status + " coroutine")}
	case s.nesting == maxNesting:
		return nil, &Failure{Value: lua.LString("C stack overflow")}
	case co.resume == nil:
		co.resume, co.stop = iter.Pull(func(yield func(struct{}) bool) {
			co.yield = yield
			co.failure = Frame{thread, s}.try(func(f Frame) {
				f.Call(f.returnAll(co.passed), lua.MultRet)
				co.passed = f.arguments(1)
			})
		})
	}
	if caller != nil {
		caller.status = "normal"
	}
	all.running, co.status, co.passed = co, "running", arguments
	s.nesting++
	if _, yielded := co.resume(); !yielded {
		delete(all.alive, thread)
	}
	s.nesting--
	if all.running, co.status = caller, "suspended"; caller != nil {
		caller.status = "running"
	}
	if co.failure != nil && co.failure.Cause != nil {
		panic(co.failure)
	}
	return co.passed, co.failure
}

func resume(f Frame) int {
	results, failure := f.State.switchTo(f.thread(1), f.arguments(2))
	if failure != nil {
		return f.Return(lua.LFalse) + f.Return(failure.Value)
	}
	return f.Return(lua.LTrue) + f.returnAll(results)
}

func wrap(f Frame) int {
	thread := f.newCoroutine()
	return f.Return(f.Closure(func(f Frame) int {
		results, failure := f.State.switchTo(thread, f.arguments(1))
		if failure == nil {
			return f.returnAll(results)
		}
		if text, ok := ToString(failure.Value); ok {
			f.Fail("%s", text)
		}
		panic(failure)
	}))
}

// Closure is State.Function for a function that a program makes, which must stay collectable.
func (f Frame) Closure(body Function) *lua.LFunction {
	s := f.State
	return f.NewFunction(func(thread *lua.LState) int { return body(Frame{thread, s}) })
}

func yield(f Frame) int {
	co := f.State.coroutines.running
	if co == nil || co.thread != f.LState {
		f.Throw(lua.LString("attempt to yield across metamethod/C-call boundary"))
	}
	if co.passed = f.arguments(1); !co.yield(struct{}{}) {
		panic(&Failure{Cause: errProgramOver})
	}
	return f.returnAll(co.passed)
}
