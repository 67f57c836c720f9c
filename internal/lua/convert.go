package lua

import (
	"fmt"

	"github.com/slotd/slotd/internal/lua/numeral"
)

// Kind is a type of Lua's.
type Kind uint8

// The kinds. Those from KindTable on are objects, which are equal only to themselves.
const (
	KindNil Kind = iota
	KindBoolean
	KindNumber
	KindString
	KindTable
	KindFunction
	KindUserdata
	KindThread
)

var kindNames = [...]string{"nil", "boolean", "number", "string", "table", "function", "userdata", "thread"}

func (k Kind) String() string { return kindNames[k] }

// Userdata is an object with no contents.
type Userdata struct {
	meta *Table
	// IsNull marks one that stands for C's null pointer.
	IsNull bool
}

// Nil returns nil as a value.
func Nil() Value { return Value{} }

// Int returns an integer as a value.
func Int(n int) Value { return Number(float64(n)) }

// RawEqual is == without metamethods.
func RawEqual(a, b Value) bool {
	switch {
	case a.IsNumber():
		return b.IsNumber() && a.Float() == b.Float()
	case a.IsString():
		return b.IsString() && a.text() == b.text()
	}
	return a.identical(b)
}

// IsText reports whether the value is a string or a number, which converts to one.
func (v Value) IsText() bool { return v.IsNumber() || v.IsString() }

// ToString returns the text of a string or a number.
func (v Value) ToString() (string, bool) {
	if v.IsNumber() {
		var digits [maxNumberBytes]byte
		return string(numeral.Append(digits[:0], v.Float())), true
	}
	return v.Text(), v.IsString()
}

// maxNumberBytes is room for any number as tostring writes it.
const maxNumberBytes = 24

// ToNumber returns a number, or the one that a string spells.
func (s *State) ToNumber(v Value) (float64, bool) {
	switch {
	case v.IsNumber():
		return v.Float(), true
	case v.IsString():
		s.Step(len(v.text()))
		return numeral.Parse(v.text())
	}
	return 0, false
}

// String is tostring without metamethods.
func (v Value) String() string {
	switch kind := v.Kind(); {
	case v.IsText():
		text, _ := v.ToString()
		return text
	case kind == KindNil:
		return "nil"
	case kind == KindBoolean && v.Truth():
		return "true"
	case kind == KindBoolean:
		return "false"
	case kind == KindUserdata && v.Userdata().IsNull:
		return "userdata: (nil)"
	default:
		return fmt.Sprintf("%s: %#x", kind, v.address())
	}
}
