package stdlib

import (
	"errors"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/numeral"
)

func baseFunctions() map[string]lua.Native {
	return map[string]lua.Native{
		"assert": assert, "error": raise, "pcall": ProtectedCall, "xpcall": xpcall,
		"getmetatable": getMetatable, "setmetatable": setMetatable, "newproxy": newProxy,
		"getfenv": getEnvironment, "setfenv": setEnvironment, "load": load, "loadstring": loadString,
		"select": selectArguments, "unpack": unpack, "tonumber": toNumber, "tostring": toString,
		"collectgarbage": new(collector).control,
		"gcinfo":         func(f lua.Frame) int { return f.Return(lua.Int(f.State.Allocated() >> 10)) },
		"type":           func(f lua.Frame) int { return f.Return(lua.String(f.Any(1).Kind().String())) },
		"rawequal": func(f lua.Frame) int {
			f.State.Scan(len(f.Any(1).Text()))
			return f.Return(lua.Bool(lua.RawEqual(f.Get(1), f.Any(2))))
		},
		"rawget": func(f lua.Frame) int {
			f.State.Scan(len(f.Get(2).Text()))
			return f.Return(f.Table(1).Get(f.Any(2)))
		},
		"rawset": func(f lua.Frame) int {
			f.RawSet(f.Table(1), f.Any(2), f.Any(3))
			return f.Return(f.Get(1))
		},
	}
}

func assert(f lua.Frame) int {
	if !f.Any(1).Truth() {
		f.Fail("%s", beforeZero(f.TextOr(2, "assertion failed!")))
	}
	return f.Count()
}

func raise(f lua.Frame) int {
	throwAt(f, f.Get(1), f.IntOr(2, 1))
	return 0
}

// throwAt raises a value. A text starts with the position of the call at a level.
func throwAt(f lua.Frame, value lua.Value, level int) {
	if value.IsText() && level > 0 {
		message := f.State.NewBuilder()
		message.Add(f.Where(level))
		message.AddValue(value)
		value = message.Finish()
	}
	lua.Throw(value)
}

// ProtectedCall is pcall. Its results are all of its frame's values.
func ProtectedCall(f lua.Frame) int {
	f.Any(1)
	if thrown, failed := f.Protect(f.Count()-1, nil); failed {
		return f.Return(lua.Bool(false)) + f.Return(thrown)
	}
	return prepend(f, lua.Bool(true), f.Count())
}

func xpcall(f lua.Frame) int {
	handler := f.Any(2)
	f.SetCount(2)
	f.Push(f.Get(1))
	if thrown, failed := f.Protect(0, &handler); failed {
		return f.Return(lua.Bool(false)) + f.Return(thrown)
	}
	f.Values()[1] = lua.Bool(true)
	return f.Count() - 1
}

// prepend puts a value before the last n.
func prepend(f lua.Frame, v lua.Value, n int) int {
	f.Push(v)
	values := f.Values()[f.Count()-n-1:]
	copy(values[1:], values)
	values[0] = v
	return n + 1
}

func selectArguments(f lua.Frame) int {
	count := f.Count() - 1
	if strings.HasPrefix(f.Get(1).Text(), "#") {
		return f.Return(lua.Int(count))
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

func unpack(f lua.Frame) int {
	table := f.Table(1)
	first, last := f.IntOr(2, 1), f.IntOr(3, table.Len())
	count := max(last-first+1, 0)
	if count > 0 && count > lua.MaxValues-f.Count() {
		f.Fail("too many results to unpack")
	}
	f.State.Step(count)
	for i := range count {
		f.Push(table.At(first + i))
	}
	return count
}

func toNumber(f lua.Frame) int {
	base := f.IntOr(2, 10)
	if base == 10 {
		if n, ok := f.State.ToNumber(f.Any(1)); ok {
			return f.ReturnNumber(n)
		}
		return f.Return(lua.Nil())
	}
	text := strings.Trim(beforeZero(f.Text(1)), numeral.Spaces)
	if f.State.Step(len(f.Text(1))); base < 2 || base > 36 {
		f.BadArgument(2, "base out of range")
	}
	text, negative := strings.CutPrefix(text, "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	if base == 16 && len(text) > 1 && text[0] == '0' && text[1]|0x20 == 'x' {
		text = text[2:]
	}
	isDigit := func(c rune) bool {
		return c-'0' >= 0 && c-'0' < rune(min(base, 10)) || c|0x20 >= 'a' && c|0x20 < 'a'+rune(base-10)
	}
	n, err := strconv.ParseUint(text, base, 64)
	if errors.Is(err, strconv.ErrSyntax) || strings.TrimFunc(text, isDigit) != "" {
		return f.Return(lua.Nil())
	}
	if negative && err == nil {
		n = -n
	}
	return f.ReturnNumber(float64(n))
}

// EventToString names the metamethod of tostring.
var EventToString = lua.Key("__tostring")

func toString(f lua.Frame) int {
	value := f.Any(1)
	switch handler := f.State.Metamethod(value, EventToString); {
	case !handler.IsNil():
		return f.Return(f.Invoke(handler, value))
	case value.IsString():
		return f.Return(value)
	case value.IsNumber():
		out := f.State.NewBuilder()
		out.AddValue(value)
		return f.Return(out.Finish())
	}
	return f.ReturnString(value.String())
}
