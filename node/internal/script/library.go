package script

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/script/dialect"
)

// Library is a compiled library of functions. It is immutable.
type Library struct {
	Name      string
	Source    []byte
	Functions []*Function

	chunk *dialect.Chunk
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

// Uses says what the library's text shows of its behaviour.
func (l *Library) Uses() *dialect.Uses { return &l.chunk.Uses }

// functionSpace is a VM's part for functions, made when it is first needed.
type functionSpace struct {
	// globals shows loadVariables while a library loads, and otherwise variables.
	globals, variables, loadVariables *lua.LTable
	// callbacks has the functions of each library that this VM has run.
	callbacks map[*Library][]*lua.LFunction
	loading   *registrations
}

func (vm *VM) functionSpace() *functionSpace {
	space, s := &vm.functions, vm.state
	if space.globals == nil {
		space.globals, space.variables = vm.newGlobals(vm.functionAPI())
		api := s.Strict(vm.basicAPI(map[string]dialect.Function{"register_function": vm.register}))
		space.loadVariables = s.Strict(dialect.Record("redis", s.ReadOnly(api)))
		space.callbacks = map[*Library][]*lua.LFunction{}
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
	dialect.Supervisor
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
func (vm *VM) Load(source []byte, timeout time.Duration) (*Library, error) {
	name, err := LibraryName(source)
	if err != nil {
		return nil, err
	}
	library := &Library{Name: name, Source: source}
	if library.chunk, err = dialect.Compile(withoutShebang(string(source)), "@user_function"); err != nil {
		return nil, fmt.Errorf("Error compiling function: %w", err)
	}
	limit := deadline{Supervisor: vm.host}
	if timeout != 0 {
		limit.at = time.Now().Add(timeout)
	}
	vm.state.Supervisor = limit
	var found *registrations
	if failure := vm.state.Run(func(f dialect.Frame) { found = vm.instantiate(f, library) }); failure != nil {
		return nil, fmt.Errorf("Error registering functions: %s", describe(failure))
	}
	if library.Functions = found.functions; len(found.functions) == 0 {
		return nil, Error("ERR No functions registered")
	}
	return library, nil
}

// instantiate runs a library's text. That can depend on nothing else, so it registers the same in every VM.
func (vm *VM) instantiate(f dialect.Frame, library *Library) *registrations {
	space := vm.functionSpace()
	found := &registrations{library: library, names: map[string]bool{}}
	space.loading = found
	vm.state.Show(space.globals, space.loadVariables)
	defer func() {
		space.loading = nil
		vm.state.Show(space.globals, space.variables)
	}()
	f.Invoke(vm.state.Load(library.chunk, space.globals))
	return found
}

// Call runs a function. Its reply lasts until the VM's next run.
func (vm *VM) Call(function *Function, r Request) (reply []byte, _ error) {
	space, keys, args := vm.functionSpace(), newList(r.Keys), newList(r.Args)
	return vm.run(function.Name, r.RESP3, func(f dialect.Frame) {
		callbacks := space.callbacks[function.Library]
		if callbacks == nil {
			callbacks = vm.instantiate(f, function.Library).callbacks
			space.callbacks[function.Library] = callbacks
		}
		f.Push(f.Invoke(callbacks[function.index], keys, args))
	})
}

// Retain lets go of every library but those given.
func (vm *VM) Retain(libraries []*Library) {
	for library := range vm.functions.callbacks {
		if !slices.Contains(libraries, library) {
			delete(vm.functions.callbacks, library)
		}
	}
}
