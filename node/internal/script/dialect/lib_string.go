package dialect

import (
	"math"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// stringLibrary also makes the library the methods of strings.
func (s *State) stringLibrary() *lua.LTable {
	functions := s.Library(map[string]Function{
		"byte": byteValues, "char": characters, "rep": repeat, "sub": substring, "format": format,
		"find": find, "match": match, "gmatch": matchAll, "gfind": matchAll, "gsub": substitute,
		"len":     func(f Frame) int { return f.ReturnNumber(float64(len(f.Text(1)))) },
		"lower":   edit(func(text []byte) { shiftLetters(text, 'A', 'a') }),
		"upper":   edit(func(text []byte) { shiftLetters(text, 'a', 'A') }),
		"reverse": edit(slices.Reverse[[]byte]),
		"dump": func(f Frame) int {
			f.Fail("unable to dump given function")
			return 0
		},
	})
	library, metatable := s.ReadOnly(functions), s.Library(stringArithmetic())
	metatable.RawSetString("__index", functions)
	s.root.SetMetatable(lua.LString(""), metatable)
	s.stringMetatable = s.ReadOnly(Record("__index", library))
	return library
}

func edit(change func([]byte)) Function {
	return func(f Frame) int {
		text := f.State.Append(nil, f.Text(1))
		change(text)
		return f.ReturnString(string(text))
	}
}

func shiftLetters(text []byte, from, to byte) {
	for i, b := range text {
		if b-from < 26 {
			text[i] = b - from + to
		}
	}
}

// absolute turns a position that counts from the end into one that counts from 1.
func absolute(position, length int) int {
	if position < 0 {
		return max(position+length+1, 0)
	}
	return position
}

func between(text string, first, last int) string {
	first, last = max(absolute(first, len(text)), 1), min(absolute(last, len(text)), len(text))
	if first > last {
		return ""
	}
	return text[first-1 : last]
}

func substring(f Frame) int { return f.ReturnString(between(f.Text(1), f.Int(2), f.IntOr(3, -1))) }

func byteValues(f Frame) int {
	text, first := f.Text(1), f.IntOr(2, 1)
	if text = between(text, first, f.IntOr(3, first)); len(text) > MaxResults {
		f.Fail("stack overflow (string slice too long)")
	}
	f.State.Step(len(text))
	for i := range len(text) {
		f.Push(smallNumbers[text[i]])
	}
	return len(text)
}

func characters(f Frame) int {
	text := make([]byte, f.GetTop())
	for i := range text {
		n := f.Int(i + 1)
		if n < 0 || n > math.MaxUint8 {
			f.BadArgument(i+1, "invalid value")
		}
		text[i] = byte(n)
	}
	return f.ReturnString(string(text))
}

func repeat(f Frame) int {
	text, count := f.Text(1), max(f.Int(2), 0)
	f.State.Reserve(int(min(float64(len(text))*float64(count), 1<<60)))
	return f.ReturnString(strings.Repeat(text, count))
}
