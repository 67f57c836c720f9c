package dialect

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// Each step through a read-only table takes three lookups. A shortcut stands for
// a global ("KEYS") or a function in one ("redis.call"), and takes one in all.

func shortcutName(path string) string { return "(" + path + ")" }

// SetShortcut gives a shortcut its value, in globals from NewGlobals.
func SetShortcut(globals *lua.LTable, path string, value lua.LValue) {
	globals.RawSetString(shortcutName(path), value)
}

// takeShortcuts follows the walk, which shows the names that no local can hide.
func (s *survey) takeShortcuts(paths []string) {
	for _, name := range s.operands {
		if s.names[name.Value] != exposed && slices.Contains(paths, name.Value) {
			name.Value = shortcutName(name.Value)
		}
	}
	for i, call := range s.calls {
		if path := call.Table + "." + call.Field; s.names[call.Table] != exposed && slices.Contains(paths, path) {
			s.callNodes[i].Func = at(s.callNodes[i].Func, &ast.IdentExpr{Value: shortcutName(path)})
		}
	}
}
