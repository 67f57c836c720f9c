package lua

import (
	"fmt"
	"math"

	"github.com/slotd/slotd/internal/lua/numeral"
)

// Frame is a call of a function in Go: its arguments, numbered from 1, and what it has pushed after them.
type Frame struct {
	*Thread
	base int
}

// Count returns the number of values in the frame.
func (f Frame) Count() int { return f.top - f.base }

// SetCount drops values, or adds nils.
func (f Frame) SetCount(n int) {
	for f.Count() < n {
		f.Push(Value{})
	}
	f.top = f.base + n
}

// Values returns the frame's values, which may be changed in place until the next push or call.
func (f Frame) Values() []Value { return f.stack[f.base:f.top] }

// Get returns a value of the frame, or nil beyond the last.
func (f Frame) Get(i int) Value {
	if at := f.base + i - 1; at < f.top {
		return f.stack[at]
	}
	return Value{}
}

// Depth returns the number of calls from Go that are under way.
func (f Frame) Depth() int { return f.State.depth }

// Return pushes one result.
func (f Frame) Return(v Value) int {
	f.Push(v)
	return 1
}

// ReturnString is Return for a copy of a text.
func (f Frame) ReturnString(text string) int { return f.Return(f.State.NewString(text)) }

// ReturnNumber is Return for a number.
func (f Frame) ReturnNumber(n float64) int { return f.Return(Number(n)) }

// Fail raises a message, which starts with the caller's position.
func (f Frame) Fail(format string, args ...any) {
	Throw(f.State.NewString(f.Where(1) + fmt.Sprintf(format, args...)))
}

// BadArgument raises the error for an argument.
func (f Frame) BadArgument(i int, why string) {
	called := f.calledAs()
	switch called.Kind {
	case "":
		called.Name = "?"
	case "method":
		if i--; i == 0 {
			f.Fail("calling '%s' on bad self (%s)", called.Name, why)
		}
	}
	f.Fail("bad argument #%d to '%s' (%s)", i, called.Name, why)
}

// WrongType raises the error for an argument that is not of a kind.
func (f Frame) WrongType(i int, wanted Kind) {
	got := "no value"
	if i <= f.Count() {
		got = f.Get(i).Kind().String()
	}
	f.BadArgument(i, wanted.String()+" expected, got "+got)
}

// Any returns an argument that must be there.
func (f Frame) Any(i int) Value {
	if i > f.Count() {
		f.BadArgument(i, "value expected")
	}
	return f.Get(i)
}

// Text returns an argument that is a string or a number.
func (f Frame) Text(i int) string {
	v := f.Get(i)
	if v.IsString() {
		return v.text()
	}
	text, ok := v.ToString()
	if !ok {
		f.WrongType(i, KindString)
	}
	return text
}

// TextOr is Text for an argument that may be left out.
func (f Frame) TextOr(i int, absent string) string {
	if f.Get(i).IsNil() {
		return absent
	}
	return f.Text(i)
}

// Float returns an argument that is a number or reads as one.
func (f Frame) Float(i int) float64 {
	v := f.Get(i)
	if v.IsNumber() {
		return v.Float()
	}
	n, ok := f.State.ToNumber(v)
	if !ok {
		f.WrongType(i, KindNumber)
	}
	return n
}

// Long is Float without the fraction, and within a range in which sums cannot overflow.
func (f Frame) Long(i int) int {
	return int(max(min(numeral.Truncate(f.Float(i)), math.MaxInt64/4), math.MinInt64/4))
}

// LongOr is Long for an argument that may be left out.
func (f Frame) LongOr(i, absent int) int {
	if f.Get(i).IsNil() {
		return absent
	}
	return f.Long(i)
}

// Int is Float as C's int, which keeps the low 32 bits.
func (f Frame) Int(i int) int { return int(int32(numeral.Truncate(f.Float(i)))) }

// IntOr is Int for an argument that may be left out.
func (f Frame) IntOr(i, absent int) int {
	if f.Get(i).IsNil() {
		return absent
	}
	return f.Int(i)
}

// Table returns an argument that is a table.
func (f Frame) Table(i int) *Table {
	v := f.Get(i)
	if !v.is(KindTable) {
		f.WrongType(i, KindTable)
	}
	return v.table()
}

// Function returns an argument that is a function.
func (f Frame) Function(i int) *Function {
	v := f.Get(i)
	if !v.is(KindFunction) {
		f.WrongType(i, KindFunction)
	}
	return v.function()
}
