package script

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/lua/compiler"
	"github.com/slotd/slotd/internal/resp"
)

// Library is a compiled library of functions. It is immutable.
type Library struct {
	Name      string
	Source    []byte
	Functions []*Function

	// Survey says what the text shows of the library's behaviour.
	Survey compiler.Survey
	// Home is set if the functions can leave something behind in the library's variables. They
	// must then run in this VM, one at a time. Those of any other library may run in any VM.
	Home *VM

	chunk *lua.Chunk
}

// Bytes returns roughly the memory of the library's text and code.
func (l *Library) Bytes() int {
	if l.chunk == nil { // it does not load
		return len(l.Source)
	}
	return len(l.Source) + l.chunk.Bytes
}

// Function is what a library has registered.
type Function struct {
	Name string
	// Description is nil if there is none.
	Description *string
	Flags       Flags
	Library     *Library

	index int
}

// functionSpace is a VM's part for functions, made when it is first needed.
type functionSpace struct {
	// env is that of every library. It is a copy of loadGlobals while one loads, and otherwise of globals.
	env, globals, loadGlobals *lua.Table
	// callbacks has the functions of each library that this VM has run.
	callbacks map[*Library][]*lua.Function
	loading   *registrations
}

func (vm *VM) functionSpace() *functionSpace {
	space, s := &vm.functions, vm.state
	if space.env == nil {
		api := vm.withIndex(vm.basicAPI(map[string]lua.Native{"register_function": vm.register}), refuseName)
		space.env, space.globals, space.loadGlobals = s.NewTable(0, 0), vm.newGlobals(vm.functionAPI()), s.NewTable(0, 0)
		vm.addAPI(space.loadGlobals, api, refuseName)
		space.callbacks = map[*Library][]*lua.Function{}
	}
	return space
}

// LibraryName returns the name in a library's shebang line.
func LibraryName(source []byte) (string, error) {
	if !bytes.HasPrefix(source, []byte("#!")) {
		return "", Error("ERR Missing library metadata")
	}
	line, _, ended := bytes.Cut(source, []byte("\n"))
	words, ok := resp.SplitWords(line, nil)
	if !ended || !ok {
		return "", Error("ERR Invalid library metadata")
	}
	var names []string
	for _, word := range words[1:] {
		key, value, _ := bytes.Cut(word, []byte("="))
		if len(key) == len(word) || !bytes.EqualFold(key, []byte("name")) {
			return "", fmt.Errorf("Invalid metadata value given: %s", word)
		}
		if names = append(names, string(value)); len(names) > 1 {
			return "", Error("ERR Invalid metadata value, name argument was given multiple times")
		}
	}
	switch engine := words[0][len("#!"):]; {
	case names == nil:
		return "", Error("ERR Library name was not given")
	case !isName(names[0]):
		return "", Error("ERR " + badName)
	case !bytes.EqualFold(engine, []byte("lua")):
		return "", fmt.Errorf("Engine '%s' not found", engine)
	}
	return names[0], nil
}

const badName = "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long"

func isName(name string) bool {
	return name != "" && strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_") == ""
}

// deadline supervises the loading of a library.
type deadline struct {
	Host
	at time.Time // zero for none
}

func (d deadline) Checkpoint() error {
	if !d.at.IsZero() && time.Now().After(d.at) {
		return Error("ERR FUNCTION LOAD timeout")
	}
	return nil
}

// Load compiles a library, and runs it to learn its functions. It keeps the
// source. A timeout of zero is none.
func Load(host Host, source []byte, timeout time.Duration) (*Library, error) {
	name, err := LibraryName(source)
	if err != nil {
		return nil, err
	}
	library := &Library{Name: name, Source: source}
	if library.chunk, err = lua.Compile(withoutShebang(string(source)), "@user_function", compiler.Options{Survey: &library.Survey}); err != nil {
		return nil, fmt.Errorf("Error compiling function: %w", err)
	}
	limit := deadline{Host: host}
	if timeout != 0 {
		limit.at = time.Now().Add(timeout)
	}
	vm := NewVM()
	vm.host, vm.state.Persistent = limit, true
	var found *registrations
	if failure := vm.state.Run(limit, vm.functionSpace().env, func(f lua.Frame) { found = vm.instantiate(f, library) }); failure != nil {
		return nil, fmt.Errorf("Error registering functions: %s", describe(failure))
	}
	if library.Functions = found.functions; len(found.functions) == 0 {
		return nil, Error("ERR No functions registered")
	}
	if lua.HasState(found.callbacks) || library.Survey.Names("setfenv", "getfenv", "_G", "load", "loadstring") {
		library.Home = vm
		vm.kept.Store(int64(vm.state.Allocated()))
	}
	return library, nil
}

// instantiate runs a library's text. That can depend on nothing else, so it registers the same in every VM.
func (vm *VM) instantiate(f lua.Frame, library *Library) *registrations {
	space, roots, isHome := vm.functionSpace(), len(vm.state.Roots), vm.state.Persistent
	found := &registrations{library: library, names: map[string]bool{}}
	space.loading, *space.env, vm.state.Persistent = found, *space.loadGlobals, true
	defer func() {
		if space.loading, *space.env, vm.state.Persistent = nil, *space.globals, isHome; !isHome {
			vm.state.Roots = slices.Delete(vm.state.Roots, roots, len(vm.state.Roots))
		}
	}()
	f.Invoke(vm.state.Load(library.chunk, space.env).Value())
	space.callbacks[library] = found.callbacks
	return found
}

// Call runs a function. Its reply lasts until the VM's next run.
func (vm *VM) Call(host Host, function *Function, r Request) (reply []byte, _ error) {
	if function.Library.Home == vm {
		defer func() { vm.kept.Store(int64(vm.state.Allocated())) }()
	}
	space := vm.functionSpace()
	keys, args := vm.state.NewTable(len(r.Keys), 0), vm.state.NewTable(len(r.Args), 0)
	vm.fillList(keys, r.Keys)
	vm.fillList(args, r.Args)
	return vm.run(host, function.Name, space.env, r.RESP3, func(f lua.Frame) {
		callbacks := space.callbacks[function.Library]
		if callbacks == nil {
			callbacks = vm.instantiate(f, function.Library).callbacks
		}
		f.Push(f.Invoke(callbacks[function.index].Value(), keys.Value(), args.Value()))
	})
}

// Retain lets go of every library but those given.
func (vm *VM) Retain(libraries []*Library) {
	maps.DeleteFunc(vm.functions.callbacks, func(library *Library, _ []*lua.Function) bool { return !slices.Contains(libraries, library) })
}
