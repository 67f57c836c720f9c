package dialect

import (
	"iter"
	"maps"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua keeps every index below MaxArrayIndex in a dense array, so that by
// default t[60000000] = true takes a gigabyte in one instruction. Its length
// and RawGetInt see only that array; Length and Index see the rest too.
const denseIndexes = 1 << 19

func init() { lua.MaxArrayIndex = denseIndexes }

// NewTable returns a table with room for elements and for fields.
func NewTable(elements, fields int) *lua.LTable {
	var anyState *lua.LState
	return anyState.CreateTable(min(elements, denseIndexes), fields)
}

// Record returns a table of one field.
func Record(name string, value lua.LValue) *lua.LTable {
	table := NewTable(0, 1)
	table.RawSetString(name, value)
	return table
}

// Index returns t[i], without metamethods.
func Index(t *lua.LTable, i int) lua.LValue {
	if i > 0 && i < denseIndexes {
		return t.RawGetInt(i)
	}
	return t.RawGetH(lua.LNumber(i))
}

// Length returns #t.
func Length(t *lua.LTable) int {
	n := t.Len()
	if n < denseIndexes-1 {
		// Len walks over the nils at the array's end, which t[#t] = nil would pile up.
		t.Remove(n + 1)
		return n
	}
	beyond := 2 * n
	for beyond < 1<<52 && Index(t, beyond) != lua.LNil {
		n, beyond = beyond, 2*beyond
	}
	for beyond-n > 1 {
		if middle := (n + beyond) / 2; Index(t, middle) == lua.LNil {
			beyond = middle
		} else {
			n = middle
		}
	}
	return n
}

func next(t *lua.LTable, key lua.LValue) (lua.LValue, lua.LValue) {
	// Next loses its place at an index beyond an array that has shrunk.
	if n, ok := key.(lua.LNumber); ok && n >= 1 && n < denseIndexes && n == lua.LNumber(int(n)) && t.RawGetInt(int(n)) == lua.LNil {
		if last := t.Len(); last == 0 {
			key = lua.LNil
		} else if last < int(n) {
			key = lua.LNumber(last)
		}
	}
	return t.Next(key)
}

// Pairs yields a table's elements, and then its fields in the order in which they were made.
func Pairs(t *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(key, value lua.LValue) bool) {
		for key, value := t.Next(lua.LNil); key != lua.LNil && yield(key, value); {
			key, value = t.Next(key)
		}
	}
}

func sortedNames(functions map[string]Function) []string { return slices.Sorted(maps.Keys(functions)) }
