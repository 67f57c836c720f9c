package script

import (
	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/stdlib"
	"github.com/slotd/slotd/node/internal/script/codecs"
)

// newGlobals returns read-only globals: the libraries, and api as the redis table.
func (vm *VM) newGlobals(api *lua.Table) *lua.Table {
	s := vm.state
	if vm.libraries == nil {
		vm.libraries = stdlib.Open(s)
		s.SetField(vm.libraries, "pcall", s.NewFunction(protectedCall).Value())
		s.SetField(vm.libraries, "cjson", vm.json.Library().Value())
		s.SetField(vm.libraries, "cmsgpack", codecs.MessagePack(s).Value())
		s.SetField(vm.libraries, "struct", codecs.Struct(s).Value())
		s.SetField(vm.libraries, "bit", codecs.Bit(s).Value())
		s.Seal(s.StringMetatable)
	}
	const room = 128 // a sparse table has short chains
	globals := s.NewTable(0, room)
	for name, value := range s.Pairs(vm.libraries) {
		if !isUnlisted(name.Text()) {
			s.Set(globals, name, value)
		}
	}
	s.SetField(globals, "_G", globals.Value())
	vm.addAPI(globals, api, func(f lua.Frame) int {
		if isUnlisted(f.Get(2).Text()) {
			return f.Return(vm.libraries.Get(f.Get(2)))
		}
		return refuseName(f)
	})
	return globals
}

// isUnlisted reports whether a global can be used but is not a field of _G. Redis has these only
// up to some patch release, so a script that looks for them is told to do without.
func isUnlisted(name string) bool {
	return name == "getfenv" || name == "setfenv" || name == "newproxy"
}

// addAPI completes some globals with the redis table, which Valkey also calls server, and seals them.
func (vm *VM) addAPI(globals, api *lua.Table, missing lua.Native) {
	vm.state.SetField(globals, "redis", api.Value())
	vm.state.SetField(globals, "server", api.Value())
	vm.state.Seal(vm.withIndex(globals, missing))
}

// withIndex gives a table a function for the names that it lacks, and returns the table.
func (vm *VM) withIndex(table *lua.Table, missing lua.Native) *lua.Table {
	s := vm.state
	s.SetMetatable(table, s.Record(lua.String("__index"), s.NewFunction(missing).Value()))
	return table
}

func refuseName(f lua.Frame) int {
	name, ok := f.Get(2).ToString()
	switch {
	case f.Count() != 2:
		f.Fail("Wrong number of arguments to luaProtectedTableError")
	case !ok:
		f.Fail("Second argument to luaProtectedTableError must be a string or number")
	}
	f.Fail("Script attempted to access nonexistent global variable '%s'", beforeZero(name))
	return 0
}

// protectedCall gives the text of an error reply rather than its table, as Redis's pcall does.
func protectedCall(f lua.Frame) int {
	if f.Count() == 0 {
		f.Push(lua.Nil())
	}
	results := stdlib.ProtectedCall(f)
	thrown := f.Get(2)
	if f.Get(1).Truth() || thrown.Table() == nil {
		return results
	}
	text := f.Index(thrown, fieldErr)
	if text.IsText() {
		f.Pop()
		results--
	}
	return results + f.Return(text) // Redis leaves the field as a third result if it is no text
}
