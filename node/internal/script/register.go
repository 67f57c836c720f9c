package script

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/node/internal/script/dialect"
)

// registrations collects a library's calls of redis.register_function.
type registrations struct {
	library   *Library
	functions []*Function
	callbacks []*lua.LFunction
	names     map[string]bool // in lower case
}

func (vm *VM) register(f dialect.Frame) int {
	found := vm.functions.loading
	if found == nil {
		fail(f, "redis.register_function can only be called on FUNCTION LOAD command")
	}
	function := &Function{Library: found.library, index: len(found.functions)}
	var callback *lua.LFunction
	switch f.GetTop() {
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
	found.functions, found.callbacks = append(found.functions, function), append(found.callbacks, callback)
	return 0
}

func (function *Function) fromTable(f dialect.Frame) (callback *lua.LFunction) {
	table, ok := f.Get(1).(*lua.LTable)
	if !ok {
		fail(f, "calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
	}
	named := false
	for key, value := range dialect.Pairs(table) {
		switch name, _ := dialect.ToString(key); strings.ToLower(name) {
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

func textArgument(f dialect.Frame, value lua.LValue, which string) string {
	text, ok := dialect.ToString(value)
	if !ok {
		fail(f, which+" redis.register_function must be a string")
	}
	return text
}

func functionArgument(f dialect.Frame, value lua.LValue, which string) *lua.LFunction {
	fn, ok := value.(*lua.LFunction)
	if !ok {
		fail(f, which+" redis.register_function must be a function")
	}
	return fn
}

func flagsArgument(f dialect.Frame, value lua.LValue) (flags Flags) {
	list, ok := value.(*lua.LTable)
	if !ok {
		fail(f, "flags argument to redis.register_function must be a table representing function flags")
	}
	for i := 1; dialect.Index(list, i) != lua.LNil; i++ {
		name, _ := dialect.ToString(dialect.Index(list, i))
		flag := parseFlag(strings.ToLower(name))
		if flag == 0 {
			fail(f, "unknown flag given")
		}
		flags |= flag
	}
	return flags
}
