package dialect

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

func baseFunctions() map[string]Function {
	return map[string]Function{
		"assert": assert, "error": raise, "pcall": pcall, "xpcall": xpcall,
		"getmetatable": getMetatable, "setmetatable": setMetatable,
		"select": selectArguments, "unpack": unpack, "tonumber": toNumber, "tostring": toString,
		"collectgarbage": collectGarbage,
		"gcinfo":         func(f Frame) int { return f.ReturnNumber(math.Floor(f.State.grownKilobytes())) },
		"type":           func(f Frame) int { return f.ReturnString(f.Any(1).Type().String()) },
		"rawequal":       func(f Frame) int { return f.Return(lua.LBool(f.Any(1) == f.Any(2))) },
		"rawget":         func(f Frame) int { return f.Return(f.Table(1).RawGet(f.Any(2))) },
		"rawset": func(f Frame) int {
			f.RawSet(f.writableTable(1), f.Any(2), f.Any(3))
			return f.Return(f.Get(1))
		},
	}
}

func assert(f Frame) int {
	if lua.LVIsFalse(f.Any(1)) {
		f.Fail("%s", f.TextOr(2, "assertion failed!"))
	}
	return f.GetTop()
}

func raise(f Frame) int {
	value, level := f.Get(1), f.IntOr(2, 1)
	if text, ok := ToString(value); ok && level > 0 {
		f.State.Reserve(len(text))
		value = lua.LString(f.where(level) + text)
	}
	f.Throw(value)
	return 0
}

// protectedCall calls the first argument with the next ones, and pushes true and the results.
func (f Frame) protectedCall(arguments int) (results int, failure *Failure) {
	failure = f.State.protect(func(inner Frame) {
		for i := range arguments + 1 {
			inner.Push(f.Get(i + 1))
		}
		inner.Call(arguments, lua.MultRet)
		results = inner.GetTop()
		f.Push(lua.LTrue)
		inner.XMoveTo(f.LState, results)
	})
	if failure != nil && failure.Cause != nil {
		panic(failure)
	}
	return results + 1, failure
}

// pcall gives the text of an error reply rather than its table, as Redis's does.
func pcall(f Frame) int {
	f.Any(1)
	results, failure := f.protectedCall(f.GetTop() - 1)
	if failure == nil {
		return results
	}
	if table, ok := failure.Value.(*lua.LTable); ok && lua.LVCanConvToString(table.RawGetString("err")) {
		failure.Value = table.RawGetString("err")
	}
	f.Push(lua.LFalse)
	return 1 + f.Return(failure.Value)
}

func xpcall(f Frame) int {
	handler := f.Any(2)
	results, failure := f.protectedCall(0)
	if failure == nil {
		return results
	}
	f.SetTop(0)
	f.Push(handler)
	f.Push(failure.Value)
	var handled lua.LValue = lua.LString("error in error handling")
	if _, failure = f.protectedCall(1); failure == nil {
		handled = f.Get(4)
	}
	f.Push(lua.LFalse)
	return 1 + f.Return(handled)
}

func getMetatable(f Frame) int {
	switch v := f.Any(1).(type) {
	case lua.LString:
		return f.Return(f.State.stringMetatable)
	case *lua.LTable:
		if f.State.Contents(v) == v {
			return f.Return(f.GetMetatable(v))
		}
		if shown := f.State.shownMetatables[v]; shown != nil {
			return f.Return(shown)
		}
	}
	return f.Return(lua.LNil)
}

func setMetatable(f Frame) int {
	table, metatable := f.writableTable(1), f.Get(2)
	if f.GetTop() < 2 || metatable != lua.LNil && metatable.Type() != lua.LTTable {
		f.BadArgument(2, "nil or table expected")
	}
	if f.GetMetaField(table, "__metatable") != lua.LNil {
		f.Fail("cannot change a protected metatable")
	}
	if given, ok := metatable.(*lua.LTable); ok && f.State.Contents(given) != given {
		f.BadArgument(2, "a readonly table cannot be a metatable")
	}
	table.Metatable = metatable
	return f.Return(table)
}

func selectArguments(f Frame) int {
	count := f.GetTop() - 1
	if text, ok := f.Get(1).(lua.LString); ok && strings.HasPrefix(string(text), "#") {
		return f.ReturnNumber(float64(count))
	}
	from := f.Int(1)
	if from < 0 {
		from += count + 1
	}
	if from < 1 {
		f.BadArgument(1, "index out of range")
	}
	return max(count-from+1, 0)
}

func unpack(f Frame) int {
	table := f.Table(1)
	first, last := f.IntOr(2, 1), f.IntOr(3, Length(table))
	count := max(last-first+1, 0)
	if count > MaxResults+3-f.GetTop() {
		f.Fail("too many results to unpack")
	}
	f.State.Step(count)
	for i := range count {
		f.Push(Index(table, first+i))
	}
	return count
}

func toNumber(f Frame) int {
	base := f.IntOr(2, 10)
	if base == 10 {
		if n, ok := ToNumber(f.Any(1)); ok {
			return f.ReturnNumber(n)
		}
		return f.Return(lua.LNil)
	}
	text := strings.ToLower(strings.Trim(f.Text(1), spaces))
	if base < 2 || base > 36 {
		f.BadArgument(2, "base out of range")
	}
	text, negative := strings.CutPrefix(text, "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	if base == 16 {
		text = strings.TrimPrefix(text, "0x")
	}
	n, err := strconv.ParseUint(text, base, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return f.Return(lua.LNil)
	}
	if negative && err == nil {
		n = -n
	}
	return f.ReturnNumber(float64(n))
}

func toString(f Frame) int {
	value := f.Any(1)
	if handler := f.GetMetaField(value, "__tostring"); handler != lua.LNil {
		return f.Return(f.Invoke(handler, value))
	}
	return f.ReturnString(Describe(value))
}

// Describe is tostring without metamethods.
func Describe(value lua.LValue) string {
	if text, ok := ToString(value); ok {
		return text
	}
	if data, ok := value.(*lua.LUserData); ok && data.Value == nil {
		return "userdata: (nil)"
	}
	return value.String()
}

// collectGarbage leaves collecting to the node, whose heap it is.
func collectGarbage(f Frame) int {
	switch option := f.TextOr(1, "collect"); option {
	case "count":
		return f.ReturnNumber(f.State.grownKilobytes())
	case "step":
		return f.Return(lua.LTrue)
	case "setpause", "setstepmul":
		return f.ReturnNumber(200)
	case "collect", "stop", "restart":
	default:
		f.BadArgument(1, "invalid option '"+option+"'")
	}
	return f.ReturnNumber(0)
}

func (s *State) addIterators(variables *lua.LTable) {
	nextField := s.Function("next", func(f Frame) int {
		key, value := next(f.Table(1), f.Get(2))
		if f.Push(key); key == lua.LNil {
			return 1
		}
		return 1 + f.Return(value)
	})
	nextElement := s.Function("ipairs", func(f Frame) int {
		i := f.Int(2) + 1
		value := Index(f.Table(1), i)
		if value == lua.LNil {
			return 0
		}
		return f.ReturnNumber(float64(i)) + f.Return(value)
	})
	variables.RawSetString("next", nextField)
	add := func(name string, iterator, start lua.LValue) {
		variables.RawSetString(name, s.Function(name, func(f Frame) int {
			f.Table(1)
			return f.Return(iterator) + f.Return(f.Get(1)) + f.Return(start)
		}))
	}
	add("pairs", nextField, lua.LNil)
	add("ipairs", nextElement, lua.LNumber(0))
}

func (s *State) addLoaders(variables, globals *lua.LTable) {
	const bytesPerSourceByte = 64 // roughly what compiling takes
	load := func(f Frame, source, name string) int {
		s.Reserve(min(len(source), maxSourceBytes) * bytesPerSourceByte)
		chunk, err := Compile(source, name)
		s.Step(len(source))
		if err != nil {
			return f.Return(lua.LNil) + f.ReturnString(err.Error())
		}
		return f.Return(s.Load(chunk, globals))
	}
	variables.RawSetString("loadstring", s.Function("loadstring", func(f Frame) int {
		return load(f, f.Text(1), f.TextOr(2, f.Text(1)))
	}))
	variables.RawSetString("load", s.Function("load", func(f Frame) int {
		reader, name := f.function(1), f.TextOr(2, "=(load)")
		for source := []byte{}; ; {
			piece := f.Invoke(reader)
			text, ok := ToString(piece)
			if !ok && piece != lua.LNil {
				return f.Return(lua.LNil) + f.ReturnString(f.where(1)+"reader function must return a string")
			}
			if text == "" {
				return load(f, string(source), name)
			}
			source = s.Append(source, text)
		}
	}))
}
