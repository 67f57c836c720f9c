package dialect

import (
	"fmt"
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Frame is a call of a library function: its arguments, numbered from 1, and its results.
type Frame struct {
	*lua.LState
	State *State
}

// Return pushes the one result.
func (f Frame) Return(value lua.LValue) int {
	f.Push(value)
	return 1
}

// ReturnString is Return for a string.
func (f Frame) ReturnString(text string) int { return f.Return(lua.LString(text)) }

// ReturnNumber is Return for a number.
func (f Frame) ReturnNumber(n float64) int { return f.Return(Number(n)) }

// Invoke calls a function for one result.
func (f Frame) Invoke(fn lua.LValue, args ...lua.LValue) lua.LValue {
	f.State.Step(1)
	f.Push(fn)
	for _, arg := range args {
		f.Push(arg)
	}
	f.Call(len(args), 1)
	result := f.Get(-1)
	f.Pop(1)
	return result
}

// Throw raises a value as an error.
func (f Frame) Throw(value lua.LValue) { panic(&Failure{Value: value}) }

// Fail raises a message, which starts with the caller's position.
func (f Frame) Fail(format string, args ...any) {
	f.Throw(lua.LString(f.where(1) + fmt.Sprintf(format, args...)))
}

// BadArgument raises the error for an argument.
func (f Frame) BadArgument(i int, why string) {
	f.Fail("bad argument #%d to '%s' (%s)", i, f.name(), why)
}

func (f Frame) name() string {
	level, _ := f.GetStack(0)
	fn, _ := f.GetInfo("f", level, lua.LNil)
	if name, known := f.State.names[fn.(*lua.LFunction)]; known {
		return name
	}
	return "?"
}

func (f Frame) wrongType(i int, wanted string) {
	got := "no value"
	if i <= f.GetTop() {
		got = f.Get(i).Type().String()
	}
	f.BadArgument(i, wanted+" expected, got "+got)
}

// Any returns an argument that must be there.
func (f Frame) Any(i int) lua.LValue {
	if i > f.GetTop() {
		f.BadArgument(i, "value expected")
	}
	return f.Get(i)
}

// Text returns an argument that is a string or a number.
func (f Frame) Text(i int) string {
	text, ok := ToString(f.Get(i))
	if !ok {
		f.wrongType(i, "string")
	}
	return text
}

// TextOr is Text for an argument that may be left out.
func (f Frame) TextOr(i int, absent string) string {
	if f.Get(i) == lua.LNil {
		return absent
	}
	return f.Text(i)
}

// Float returns an argument that is a number or reads as one.
func (f Frame) Float(i int) float64 {
	n, ok := ToNumber(f.Get(i))
	if !ok {
		f.wrongType(i, "number")
	}
	return n
}

// Int is Float without the fraction, and within a range in which sums cannot overflow.
func (f Frame) Int(i int) int {
	return int(max(min(Truncate(f.Float(i)), math.MaxInt64/4), math.MinInt64/4))
}

// IntOr is Int for an argument that may be left out.
func (f Frame) IntOr(i, absent int) int {
	if f.Get(i) == lua.LNil {
		return absent
	}
	return f.Int(i)
}

// Table returns an argument that is a table, to read.
func (f Frame) Table(i int) *lua.LTable {
	table, ok := f.Get(i).(*lua.LTable)
	if !ok {
		f.wrongType(i, "table")
	}
	return f.State.Contents(table)
}

// writableTable is Table for a function that changes it.
func (f Frame) writableTable(i int) *lua.LTable {
	table := f.Table(i)
	if table != f.Get(i) {
		f.Throw(lua.LString(readOnlyMessage))
	}
	return table
}

func (f Frame) function(i int) *lua.LFunction {
	fn, ok := f.Get(i).(*lua.LFunction)
	if !ok {
		f.wrongType(i, "function")
	}
	return fn
}

// line returns the position of a caller, or a line of zero if it is not in Lua.
func (f Frame) line(level int) (chunk string, line int, exists bool) {
	frame, exists := f.GetStack(level)
	if !exists {
		return "", 0, false
	}
	_, _ = f.GetInfo("Sl", frame, lua.LNil) // fails only for other letters
	return frame.Source, max(frame.CurrentLine, 0), true
}

func (f Frame) innermostLine() (chunk string, line int) {
	for level, exists := 0, true; exists && line == 0 && level < maxNesting; level++ {
		chunk, line, exists = f.line(level)
	}
	return chunk, line
}

func (f Frame) where(level int) string {
	chunk, line, _ := f.line(level)
	return position(chunk, line)
}

func (f Frame) innermost() string { return position(f.innermostLine()) }

func position(chunk string, line int) string {
	if line == 0 {
		return ""
	}
	return fmt.Sprintf("%s:%d: ", shortName(chunk), line)
}

// shortName is how a chunk's name appears in a message.
func shortName(chunk string) string {
	const room = 43
	if strings.HasPrefix(chunk, "@") || strings.HasPrefix(chunk, "=") {
		return chunk[1:]
	}
	shown := chunk[:min(len(chunk), room)]
	if end := strings.IndexAny(shown, "\r\n"); end >= 0 {
		shown = shown[:end]
	}
	if shown != chunk {
		shown += "..."
	}
	return `[string "` + shown + `"]`
}
