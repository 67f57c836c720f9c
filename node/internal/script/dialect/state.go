// Package dialect makes gopher-lua behave as the Lua 5.1 in Redis does, and
// keeps a program within bounds.
//
// gopher-lua supplies the parser, the compiler and the virtual machine. The
// syntax tree is rewritten wherever they would differ from Lua 5.1, and none of
// their library functions is used, so nothing here reaches a file or the process.
package dialect

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

const (
	// maxNesting bounds protected calls and coroutines within each other.
	maxNesting = 200
	// A call nests this deep, but less under many protected calls: a call from a
	// metamethod takes Go's stack, whose overflow would end the process.
	maxCalls, maxNestedCalls, roomyNesting = 20_000, 1_000, 4
	// maxRegisters bounds the values in the frames of one thread.
	maxRegisters = 1 << 18
	// MaxResults is the most values that a library function returns.
	MaxResults = 7997
)

// State runs programs, one at a time. Its owner sets the Watch before each.
type State struct {
	Watch
	// Outside is set while the program has called code whose panic is not its own failure.
	Outside bool

	root *lua.LState
	// threads has an idle thread for each level of nesting, or nil.
	threads    [maxNesting]*lua.LState
	nesting    int
	coroutines coroutines
	random     generator
	// backing gives the contents of each read-only table.
	backing map[*lua.LTable]*lua.LTable
	// shownMetatables has what getmetatable returns for a read-only table.
	shownMetatables map[*lua.LTable]lua.LValue
	stringMetatable *lua.LTable
	names           map[*lua.LFunction]string
}

// NewState returns a state with no globals.
func NewState() *State {
	s := &State{
		root:            lua.NewState(threadOptions(1)),
		backing:         map[*lua.LTable]*lua.LTable{},
		shownMetatables: map[*lua.LTable]lua.LValue{},
		names:           map[*lua.LFunction]string{},
	}
	s.root.G.MainThread = s.root
	return s
}

func threadOptions(calls int) lua.Options {
	return lua.Options{
		SkipOpenLibs: true, MinimizeStackMemory: true, CallStackSize: calls,
		RegistrySize: 128, RegistryGrowStep: 4096, RegistryMaxSize: maxRegisters,
	}
}

func (s *State) newThread(calls int) *lua.LState {
	s.root.Options = threadOptions(calls)
	thread, _ := s.root.NewThread()
	thread.SetContext(stepCounter{watch: &s.Watch})
	thread.Panic = raiseMachineError
	return thread
}

// Failure is an error that a program raised, or that ended it.
type Failure struct {
	Value lua.LValue
	// Cause is set if the program was ended from outside. pcall does not catch that.
	Cause error
	// Chunk and Line say where the program was. Line is zero if that is unknown.
	Chunk string
	Line  int
}

// Run runs a program, which work starts, and returns what it failed with.
func (s *State) Run(work func(Frame)) *Failure {
	s.Watch.start()
	failure := s.protect(work)
	s.coroutines.end()
	s.random.forgetSeed()
	return failure
}

// protect gives work a thread of its own, and drops that thread if it fails.
// gopher-lua's own protected call would close the upvalues of the callers too.
func (s *State) protect(work func(Frame)) *Failure {
	level := s.nesting
	if level == maxNesting {
		return &Failure{Value: lua.LString("C stack overflow")}
	}
	thread := s.threads[level]
	if thread == nil && level < roomyNesting {
		thread = s.newThread(maxCalls)
	} else if thread == nil {
		thread = s.newThread(maxNestedCalls)
	}
	s.threads[level] = nil
	s.nesting++
	failure := Frame{thread, s}.try(work)
	if s.nesting = level; failure == nil {
		thread.SetTop(0)
		s.threads[level] = thread
	}
	return failure
}

func (f Frame) try(work func(Frame)) (failure *Failure) {
	defer func() {
		switch thrown := recover().(type) {
		case nil:
			return
		case *Failure:
			failure = thrown
		default:
			if f.State.Outside {
				panic(thrown)
			}
			failure = &Failure{Value: lua.LString(f.innermost() + reword(fmt.Sprint(thrown)))}
		}
		if failure.Line == 0 {
			failure.Chunk, failure.Line = f.innermostLine()
		}
	}()
	work(f)
	return nil
}

// Function is a library function. It pushes its results and returns their number.
type Function func(Frame) int

// Function wraps a library function, whose name is for its errors.
func (s *State) Function(name string, body Function) *lua.LFunction {
	fn := s.root.NewFunction(func(thread *lua.LState) int { return body(Frame{thread, s}) })
	s.names[fn] = name
	return fn
}

// Library returns a table of functions.
func (s *State) Library(functions map[string]Function) *lua.LTable {
	table := NewTable(0, len(functions))
	for _, name := range sortedNames(functions) {
		table.RawSetString(name, s.Function(name, functions[name]))
	}
	return table
}

// Load makes a function of a chunk, with globals from NewGlobals.
func (s *State) Load(chunk *Chunk, globals *lua.LTable) *lua.LFunction {
	return &lua.LFunction{Env: globals, Proto: chunk.proto}
}
