// Package stdlib is Lua 5.1's standard library, without what reaches a file or the process.
package stdlib

import (
	"time"

	"github.com/slotd/slotd/internal/lua"
)

var started = time.Now()

// Open returns a table of the standard globals, and makes the string library the methods of strings.
func Open(s *lua.State) (globals *lua.Table) {
	globals = s.Library(baseFunctions())
	addIterators(s, globals)
	s.SetField(globals, "_G", globals.Value())
	s.SetField(globals, "_VERSION", lua.String("Lua 5.1"))
	s.SetField(globals, "coroutine", s.Library(coroutineFunctions()).Value())
	s.SetField(globals, "math", mathLibrary(s).Value())
	s.SetField(globals, "os", s.Library(map[string]lua.Native{"clock": clock}).Value())
	s.SetField(globals, "table", s.Library(tableFunctions()).Value())
	s.SetField(globals, "string", stringLibrary(s).Value())
	s.StringMetatable = s.Record(lua.Key("__index"), globals.Field("string"))
	return globals
}

// clock gives elapsed time. The processor time that C gives would include every other thread's.
func clock(f lua.Frame) int {
	return f.ReturnNumber(float64(time.Since(started).Microseconds()) / 1e6)
}
