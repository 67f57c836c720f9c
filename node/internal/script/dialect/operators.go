package dialect

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// The rewritten tree calls these, by names that no program can declare.
const (
	concatOperator = "(concat)"
	lengthOperator = "(length)"
	moduloOperator = "(modulo)"
	powerOperator  = "(power)"
	boundOperator  = "(bound)"
	extendOperator = "(extend)"
)

func operators() map[string]Function {
	return map[string]Function{
		concatOperator: concatenate, lengthOperator: length, moduloOperator: arithmetic("__mod", modulo),
		powerOperator: arithmetic("__pow", power), boundOperator: loopBound, extendOperator: extend,
	}
}

// The conversion keeps the product from being fused with the subtraction.
func modulo(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }

// stringArithmetic takes over from the machine, which reads "010" as octal.
func stringArithmetic() map[string]Function {
	return map[string]Function{
		"__add": arithmetic("__add", func(a, b float64) float64 { return a + b }),
		"__sub": arithmetic("__sub", func(a, b float64) float64 { return a - b }),
		"__mul": arithmetic("__mul", func(a, b float64) float64 { return a * b }),
		"__div": arithmetic("__div", func(a, b float64) float64 { return a / b }),
		"__unm": func(f Frame) int {
			n, ok := ToNumber(f.Get(1))
			if !ok {
				f.Fail("attempt to perform arithmetic on a string value")
			}
			return f.ReturnNumber(-n)
		},
	}
}

func arithmetic(event string, operate func(a, b float64) float64) Function {
	return func(f Frame) int {
		left, right := f.Get(1), f.Get(2)
		a, leftOK := ToNumber(left)
		b, rightOK := ToNumber(right)
		if leftOK && rightOK {
			return f.ReturnNumber(operate(a, b))
		}
		return f.Return(f.metamethod(event, "perform arithmetic on", left, right, leftOK))
	}
}

// metamethod applies an operator to operands of which one at least does not suit it.
func (f Frame) metamethod(event, verb string, left, right lua.LValue, leftSuits bool) lua.LValue {
	for _, operand := range [...]lua.LValue{left, right} {
		if operand.Type() == lua.LTTable {
			if handler := f.GetMetaField(operand, event); handler != lua.LNil {
				return f.Invoke(handler, left, right)
			}
		}
	}
	if leftSuits {
		left = right
	}
	f.Fail("attempt to %s a %s value", verb, left.Type())
	return nil
}

// concatenate joins its arguments from the right.
func concatenate(f Frame) int {
	var few [8]string
	parts := few[:0]
	for last := f.GetTop(); last > 1; {
		first, size := last, 0
		for parts = parts[:0]; first > 0; first-- {
			text, ok := ToString(f.Get(first))
			if !ok {
				break
			}
			parts, size = append(parts, text), size+len(text)
		}
		if len(parts) < 2 {
			left := f.Get(last - 1)
			f.Replace(last-1, f.metamethod("__concat", "concatenate", left, f.Get(last), lua.LVCanConvToString(left)))
			last--
			continue
		}
		f.State.Reserve(size)
		var joined strings.Builder
		joined.Grow(size)
		for i := len(parts) - 1; i >= 0; i-- {
			joined.WriteString(parts[i])
		}
		last = first + 1
		f.Replace(last, lua.LString(joined.String()))
	}
	return f.Return(f.Get(1))
}

func length(f Frame) int {
	switch v := f.Get(1).(type) {
	case lua.LString:
		return f.ReturnNumber(float64(len(v)))
	case *lua.LTable:
		return f.ReturnNumber(float64(Length(v)))
	}
	f.Fail("attempt to get length of a %s value", f.Get(1).Type())
	return 0
}

// loopBound(value, role) converts a bound of a numeric for.
func loopBound(f Frame) int {
	n, ok := ToNumber(f.Get(1))
	if !ok {
		f.Fail("'for' %s must be a number", f.Get(2))
	}
	return f.ReturnNumber(n)
}

// extend(table, n, ...) stores values after the first n, and returns the table.
func extend(f Frame) int {
	table, n := f.Table(1), f.Int(2)
	for i := 3; i <= f.GetTop(); i++ {
		table.RawSetInt(n+i-2, f.Get(i))
	}
	return f.Return(table)
}
