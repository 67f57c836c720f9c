package script

import (
	"strings"

	"github.com/slotd/slotd/internal/lua"
)

// registrations collects a library's calls of redis.register_function.
type registrations struct {
	library   *Library
	functions []*Function
	callbacks []*lua.Function
	names     map[string]bool // in lower case
}

func (vm *VM) register(f lua.Frame) int {
	found := vm.functions.loading
	if found == nil {
		fail(f, "redis.register_function can only be called on FUNCTION LOAD command")
	}
	function := &Function{Library: found.library, index: len(found.functions)}
	var callback *lua.Function
	switch f.Count() {
	case 1:
		callback = function.fromTable(f)
	case 2:
		function.Name = textArgument(f, f.Get(1), "first argument to")
		callback = functionArgument(f, f.Get(2), "second argument to")
	default:
		fail(f, "wrong number of arguments to redis.register_function")
	}
	switch {
	case !isName(function.Name):
		fail(f, badName)
	case found.names[strings.ToLower(function.Name)]:
		fail(f, "Function already exists in the library")
	}
	found.names[strings.ToLower(function.Name)] = true
	const registrationBytes = 128
	f.State.Hold(registrationBytes + 2*len(function.Name))
	f.State.Roots = append(f.State.Roots, callback.Value())
	found.functions, found.callbacks = append(found.functions, function), append(found.callbacks, callback)
	return 0
}

func (function *Function) fromTable(f lua.Frame) (callback *lua.Function) {
	table := f.Get(1).Table()
	if table == nil {
		fail(f, "calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
	}
	named := false
	for key, value := range f.State.Pairs(table) {
		switch name, _ := key.ToString(); strings.ToLower(name) {
		case "function_name":
			function.Name, named = textArgument(f, value, "function_name argument given to"), true
		case "description":
			function.Description = new(textArgument(f, value, "description argument given to"))
		case "callback":
			callback = functionArgument(f, value, "callback argument given to")
		case "flags":
			function.Flags = flagsArgument(f, value)
		default:
			fail(f, "unknown argument given to redis.register_function")
		}
	}
	switch {
	case !named:
		fail(f, "redis.register_function must get a function name argument")
	case callback == nil:
		fail(f, "redis.register_function must get a callback argument")
	}
	return callback
}

func textArgument(f lua.Frame, value lua.Value, which string) string {
	text, ok := value.ToString()
	if !ok {
		fail(f, which+" redis.register_function must be a string")
	}
	return text
}

func functionArgument(f lua.Frame, value lua.Value, which string) *lua.Function {
	fn := value.Function()
	if fn == nil {
		fail(f, which+" redis.register_function must be a function")
	}
	return fn
}

func flagsArgument(f lua.Frame, value lua.Value) (flags Flags) {
	list := value.Table()
	if list == nil {
		fail(f, "flags argument to redis.register_function must be a table representing function flags")
	}
	for i := 1; !list.At(i).IsNil(); i++ {
		name, _ := list.At(i).ToString()
		flag := parseFlag(strings.ToLower(name))
		if flag == 0 {
			fail(f, "unknown flag given")
		}
		flags |= flag
	}
	return flags
}
