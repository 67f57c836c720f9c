package codecs

import (
	"fmt"
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/node/internal/script/dialect"
)

// The characters that JSON escapes with a letter, and those letters.
const jsonEscaped, jsonLetters = "\"\\/\b\f\n\r\t", `"\/bfnrt`

type jsonEncoder struct {
	dialect.Frame
	*JSON
	out []byte
}

func (j *JSON) encode(f dialect.Frame) int {
	if f.GetTop() != 1 {
		f.BadArgument(1, "expected 1 argument")
	}
	e := jsonEncoder{Frame: f, JSON: j, out: make([]byte, 0, 128)}
	e.value(f.Get(1), 1)
	return f.ReturnString(string(e.out))
}

func (e *jsonEncoder) write(text string) { e.out = e.State.Append(e.out, text) }

func (e *jsonEncoder) refuse(value lua.LValue, why string) {
	e.Fail("Cannot serialise %s: %s", value.Type(), why)
}

func (e *jsonEncoder) value(value lua.LValue, depth int) {
	switch v := value.(type) {
	case lua.LString:
		e.string(string(v))
	case lua.LNumber:
		e.number(v)
	case lua.LBool:
		e.write(v.String())
	case *lua.LNilType, *lua.LUserData:
		e.write("null")
	case *lua.LTable:
		if depth > min(e.encodeDepth, maxDepth) {
			e.Fail("Cannot serialise, excessive nesting (%d)", depth)
		}
		table := e.State.Contents(v)
		if n := e.arrayLength(table); n > 0 {
			e.array(table, n, depth+1)
		} else {
			e.object(table, depth+1)
		}
	default:
		e.refuse(value, "type not supported")
	}
}

func (e *jsonEncoder) string(text string) {
	e.write(`"`)
	start := 0
	for i := range len(text) {
		b := text[i]
		if b >= ' ' && b != '"' && b != '\\' && b != '/' && b != 0x7f {
			continue
		}
		e.write(text[start:i])
		if at := strings.IndexByte(jsonEscaped, b); at >= 0 {
			e.out = append(e.out, '\\', jsonLetters[at])
		} else {
			e.out = fmt.Appendf(e.out, `\u%04x`, b)
		}
		start = i + 1
	}
	e.write(text[start:])
	e.write(`"`)
}

func (e *jsonEncoder) number(value lua.LNumber) {
	n := float64(value)
	switch {
	case !math.IsInf(n, 0) && !math.IsNaN(n) || e.encodeInvalid == "on" && !math.IsNaN(n):
		e.out = dialect.AppendNumber(e.out, n, e.precision)
	case e.encodeInvalid == "on":
		e.write("nan")
	case e.encodeInvalid == "null":
		e.write("null")
	default:
		e.refuse(value, "must not be NaN or Inf")
	}
}

// arrayLength returns the last index of a table that is to be an array, or zero.
func (e *jsonEncoder) arrayLength(table *lua.LTable) int {
	last, count := 0, 0
	for key := range dialect.Pairs(table) {
		n, ok := key.(lua.LNumber)
		if !ok || n < 1 || float64(n) != math.Floor(float64(n)) {
			return 0
		}
		last, count = max(last, int(min(n, math.MaxInt32))), count+1
	}
	if e.sparseRatio == 0 || last <= count*e.sparseRatio || last <= e.sparseSafe {
		return last
	}
	if e.sparseConvert == "off" {
		e.refuse(table, "excessively sparse array")
	}
	return 0
}

func (e *jsonEncoder) array(table *lua.LTable, n, depth int) {
	separator := "["
	for i := range n {
		e.write(separator)
		e.value(dialect.Index(table, i+1), depth)
		separator = ","
	}
	e.write("]")
}

func (e *jsonEncoder) object(table *lua.LTable, depth int) {
	e.write("{")
	separator := ""
	for key, value := range dialect.Pairs(table) {
		e.write(separator)
		switch k := key.(type) {
		case lua.LString:
			e.string(string(k))
		case lua.LNumber:
			e.write(`"`)
			e.number(k)
			e.write(`"`)
		default:
			e.refuse(key, "table key must be a number or string")
		}
		e.write(":")
		e.value(value, depth)
		separator = ","
	}
	e.write("}")
}
