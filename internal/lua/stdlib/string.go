package stdlib

import (
	"math"
	"slices"

	"github.com/slotd/slotd/internal/lua"
)

func stringLibrary(s *lua.State) *lua.Table {
	library := s.Library(map[string]lua.Native{
		"byte": byteValues, "char": characters, "rep": repeat, "sub": substring, "format": format, "dump": dump,
		"find": find, "match": match, "gmatch": matchAll, "gsub": substitute,
		"len":     func(f lua.Frame) int { return f.Return(lua.Int(len(f.Text(1)))) },
		"lower":   edit(func(text []byte) { shiftLetters(text, 'A', 'a') }),
		"upper":   edit(func(text []byte) { shiftLetters(text, 'a', 'A') }),
		"reverse": edit(slices.Reverse[[]byte]),
	})
	s.SetField(library, "gfind", library.Field("gmatch"))
	return library
}

func edit(change func([]byte)) lua.Native {
	return func(f lua.Frame) int {
		text := f.Text(1)
		return f.Return(f.State.FillString(len(text), func(data []byte) {
			copy(data, text)
			change(data)
		}))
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

func substring(f lua.Frame) int {
	return f.ReturnString(between(f.Text(1), f.Long(2), f.LongOr(3, -1)))
}

func byteValues(f lua.Frame) int {
	text, first := f.Text(1), f.LongOr(2, 1)
	if text = between(text, first, f.LongOr(3, first)); len(text) > lua.MaxValues-f.Count() {
		f.Fail("stack overflow (string slice too long)")
	}
	f.State.Step(len(text))
	for i := range len(text) {
		f.Push(lua.Int(int(text[i])))
	}
	return len(text)
}

func characters(f lua.Frame) int {
	out := f.State.NewBuilder()
	for i := range f.Count() {
		n := f.Int(i + 1)
		if n < 0 || n > math.MaxUint8 {
			f.BadArgument(i+1, "invalid value")
		}
		out.AddByte(byte(n))
	}
	return f.Return(out.Finish())
}

func repeat(f lua.Frame) int {
	text := f.Text(1)
	// Lua keeps 32 bits of the count. One that has more is taken at its word, and so refused.
	length := min(float64(len(text))*float64(max(f.Long(2), 0)), 1<<60)
	return f.Return(f.State.FillString(int(length), func(data []byte) {
		for done := copy(data, text); done < len(data); done *= 2 {
			copy(data[done:], data[:done])
		}
	}))
}

func dump(f lua.Frame) int {
	fn := f.Function(1)
	if fn.IsNative() {
		f.Fail("unable to dump given function")
	}
	return f.Return(f.State.NewBytes(fn.AppendDump(nil)))
}
