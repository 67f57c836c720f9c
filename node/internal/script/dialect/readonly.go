package dialect

import lua "github.com/yuin/gopher-lua"

// A read-only table is an empty one whose metatable leads to its contents. The
// library functions that bypass metatables look the contents up, or refuse.

const readOnlyMessage = "Attempt to modify a readonly table"

// ReadOnly returns a table through which contents can be read and not changed.
func (s *State) ReadOnly(contents *lua.LTable) *lua.LTable {
	table := NewTable(0, 0)
	table.Metatable = Record("__newindex", s.root.NewFunction(func(thread *lua.LState) int {
		Frame{thread, s}.Fail(readOnlyMessage)
		return 0
	}))
	s.Show(table, contents)
	return table
}

// Show changes the contents of a read-only table.
func (s *State) Show(table, contents *lua.LTable) {
	table.Metatable.(*lua.LTable).RawSetString("__index", contents)
	s.backing[table] = contents
}

// Contents returns the table that holds a table's fields.
func (s *State) Contents(table *lua.LTable) *lua.LTable {
	if table.Metatable != lua.LNil {
		if contents := s.backing[table]; contents != nil {
			return contents
		}
	}
	return table
}

// Strict makes it an error to read a name that a table of variables lacks, and returns the table.
func (s *State) Strict(variables *lua.LTable) *lua.LTable {
	variables.Metatable = Record("__index", s.Function("__index", func(f Frame) int {
		name, ok := ToString(f.Get(2))
		if !ok {
			f.Fail("Second argument to luaProtectedTableError must be a string or number")
		}
		f.Fail("Script attempted to access nonexistent global variable '%s'", name)
		return 0
	}))
	return variables
}

// NewGlobals returns an environment for Load, and its variables: the standard
// libraries. The caller may add to those, and a program may not.
func (s *State) NewGlobals() (globals, variables *lua.LTable) {
	variables = s.Strict(s.Library(baseFunctions()))
	globals = s.ReadOnly(variables)
	// A program gets another table as _G, since it could overwrite the operators in this one.
	shown := s.ReadOnly(variables)
	s.shownMetatables[shown] = s.ReadOnly(variables.Metatable.(*lua.LTable))
	for name, operator := range operators() {
		globals.RawSetString(name, s.Function(name, operator))
	}
	s.addIterators(variables)
	s.addLoaders(variables, globals)
	variables.RawSetString("_G", shown)
	variables.RawSetString("_VERSION", lua.LString("Lua 5.1"))
	variables.RawSetString("coroutine", s.ReadOnly(s.Library(coroutineFunctions())))
	variables.RawSetString("math", s.ReadOnly(s.mathLibrary()))
	variables.RawSetString("table", s.ReadOnly(s.Library(tableFunctions())))
	variables.RawSetString("string", s.stringLibrary())
	return globals, variables
}
