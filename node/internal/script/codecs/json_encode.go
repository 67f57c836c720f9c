package codecs

import (
	"math"
	"strings"

	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/lua/numeral"
)

// The characters that JSON escapes with a letter, and those letters.
const jsonEscaped, jsonLetters = "\"\\/\b\f\n\r\t", `"\/bfnrt`

type jsonEncoder struct {
	lua.Frame
	*JSON
	out lua.Builder
}

func (j *JSON) encode(f lua.Frame) int {
	if f.Count() != 1 {
		f.BadArgument(1, "expected 1 argument")
	}
	e := jsonEncoder{Frame: f, JSON: j, out: f.State.NewBuilder()}
	e.value(f.Get(1), 1)
	return f.Return(e.out.Finish())
}

func (e *jsonEncoder) refuse(value lua.Value, why string) {
	e.Fail("Cannot serialise %s: %s", value.Kind(), why)
}

func (e *jsonEncoder) value(value lua.Value, depth int) {
	switch e.State.Step(2); value.Kind() {
	case lua.KindString:
		e.string(value.Text())
	case lua.KindNumber:
		e.number(value)
	case lua.KindBoolean:
		e.out.Add(value.String())
	case lua.KindTable:
		if depth > min(e.encodeDepth, maxDepth) {
			e.Fail("Cannot serialise, excessive nesting (%d)", depth)
		}
		if n := e.arrayLength(value.Table()); n > 0 {
			e.array(value.Table(), n, depth+1)
		} else {
			e.object(value.Table(), depth+1)
		}
	default:
		if !value.IsNil() && !lua.RawEqual(value, e.null) {
			e.refuse(value, "type not supported")
		}
		e.out.Add("null")
	}
}

func (e *jsonEncoder) string(text string) {
	const hexDigits = "0123456789abcdef"
	e.State.Scan(len(text))
	out, start := append(e.out.Room(len(text)+len(`""`)), '"'), 0
	for i := range len(text) {
		b := text[i]
		if b >= ' ' && b != '"' && b != '\\' && b != '/' && b != 0x7f {
			continue
		}
		e.out.Commit(append(out, text[start:i]...))
		out, start = e.out.Room(len(`\u0000`)+len(text)-i), i+1
		if at := strings.IndexByte(jsonEscaped, b); at >= 0 {
			out = append(out, '\\', jsonLetters[at])
		} else {
			out = append(out, '\\', 'u', '0', '0', hexDigits[b>>4], hexDigits[b&0xf])
		}
	}
	e.out.Commit(append(append(out, text[start:]...), '"'))
}

func (e *jsonEncoder) number(value lua.Value) {
	const maxNumberBytes = 32
	n := value.Float()
	finite := math.Abs(n) <= math.MaxFloat64
	switch {
	case e.precision == numeral.Digits && finite:
		e.out.AddValue(value)
	case finite || e.encodeInvalid == "on" && !math.IsNaN(n):
		e.out.Commit(numeral.AppendDigits(e.out.Room(maxNumberBytes), n, e.precision))
	case e.encodeInvalid == "on":
		e.out.Add("nan")
	case e.encodeInvalid == "null":
		e.out.Add("null")
	default:
		e.refuse(value, "must not be NaN or Inf")
	}
}

// arrayLength returns the last index of a table that is to be an array, or zero.
func (e *jsonEncoder) arrayLength(table *lua.Table) int {
	last, count := 0, 0
	for key := range e.State.Pairs(table) {
		n := key.Float()
		if !key.IsNumber() || n < 1 || n != math.Floor(n) {
			return 0
		}
		last, count = max(last, int(min(n, math.MaxInt32))), count+1
	}
	if e.sparseRatio == 0 || last <= count*e.sparseRatio || last <= e.sparseSafe {
		return last
	}
	if e.sparseConvert == "off" {
		e.refuse(table.Value(), "excessively sparse array")
	}
	return 0
}

func (e *jsonEncoder) array(table *lua.Table, n, depth int) {
	separator := byte('[')
	for i := range n {
		e.out.AddByte(separator)
		e.value(table.At(i+1), depth)
		separator = ','
	}
	e.out.AddByte(']')
}

func (e *jsonEncoder) object(table *lua.Table, depth int) {
	e.out.AddByte('{')
	first := true
	for key, value := range e.State.Pairs(table) {
		if !first {
			e.out.AddByte(',')
		}
		switch {
		case key.IsString():
			e.string(key.Text())
		case key.IsNumber():
			e.out.AddByte('"')
			e.number(key)
			e.out.AddByte('"')
		default:
			e.refuse(key, "table key must be a number or string")
		}
		e.out.AddByte(':')
		e.value(value, depth)
		first = false
	}
	e.out.AddByte('}')
}
