// Package expr evaluates the expressions of FT.AGGREGATE's APPLY and FILTER, on the values of a row.
package expr

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/number"
)

// Kind is the type of a Value.
type Kind uint8

// The kinds. A reply leaves out what is Missing, and shows what is Null.
const (
	Missing Kind = iota
	Null
	Number
	String
	List
)

// Value is a field of a row. A Number with a Text is shown as that.
type Value struct {
	Kind   Kind
	Number float64
	Text   string
	List   []Value
}

// NumberOf returns a Number.
func NumberOf(f float64) Value { return Value{Kind: Number, Number: f} }

// StringOf returns a String.
func StringOf(s string) Value { return Value{Kind: String, Text: s} }

// ListOf returns a List.
func ListOf(values []Value) Value { return Value{Kind: List, List: values} }

func boolOf(b bool) Value {
	if b {
		return NumberOf(1)
	}
	return NumberOf(0)
}

// Exists reports whether the value is neither Missing nor Null.
func (v Value) Exists() bool { return v.Kind > Null }

// IsTrue reports whether a FILTER keeps a row with this result.
func (v Value) IsTrue() bool {
	return v.Kind == Number && v.Number != 0 || v.Kind == String && v.Text != "" || len(v.List) > 0
}

// Float returns a Number, or a String that spells one.
func (v Value) Float() (_ float64, ok bool) {
	if v.Kind == String {
		return number.ParseFloat([]byte(v.Text))
	}
	return v.Number, v.Kind == Number
}

// String returns a Number or a String as a reply shows it.
func (v Value) String() string {
	switch f := v.Number; {
	case v.Kind != Number || v.Text != "":
		return v.Text
	case math.IsNaN(f):
		return "nan"
	case math.IsInf(f, 0):
		return strings.TrimPrefix(strings.ToLower(strconv.FormatFloat(f, 'g', -1, 64)), "+")
	case f == math.Trunc(f) && math.Abs(f) < 1<<63:
		return strconv.FormatInt(int64(f), 10)
	default:
		return strconv.FormatFloat(f, 'g', 12, 64)
	}
}

// Bytes returns about how much memory some values take.
func Bytes(values []Value) int {
	const valueBytes = 56
	size := valueBytes * len(values)
	for i := range values {
		size += len(values[i].Text) + Bytes(values[i].List)
	}
	return size
}

// AppendKey appends bytes that are the same for equal values.
func (v Value) AppendKey(dst []byte) []byte {
	switch dst = append(dst, byte(max(v.Kind, Null))); v.Kind {
	case Number:
		if math.IsNaN(v.Number) {
			v.Number = math.NaN()
		}
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v.Number+0)) // which makes -0 into 0
	case String:
		dst = append(binary.AppendUvarint(dst, uint64(len(v.Text))), v.Text...)
	case List:
		dst = binary.AppendUvarint(dst, uint64(len(v.List)))
		for _, element := range v.List {
			dst = element.AppendKey(dst)
		}
	default:
	}
	return dst
}

// Order compares values for sorting. Those that do not exist, and NaN, come last in either direction.
func Order(a, b *Value, descending bool) int {
	if aLast, bLast := a.sortsLast(), b.sortsLast(); aLast || bLast {
		return int(boolOf(aLast).Number - boolOf(bLast).Number)
	}
	order := cmp.Compare(a.Kind, b.Kind)
	switch {
	case order != 0:
	case a.Kind == Number:
		order = cmp.Compare(a.Number, b.Number)
	case a.Kind == String:
		order = strings.Compare(a.Text, b.Text)
	default:
		order = slices.CompareFunc(a.List, b.List, func(a, b Value) int { return Order(&a, &b, false) })
	}
	if descending {
		return -order
	}
	return order
}

func (v *Value) sortsLast() bool { return v.Kind <= Null || math.IsNaN(v.Number) }
