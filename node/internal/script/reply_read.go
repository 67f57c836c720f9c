package script

import (
	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/lua/numeral"
	"github.com/slotd/slotd/internal/number"
)

// The fields of the tables that stand for replies.
var (
	fieldOK, fieldErr, fieldDouble, fieldBigNumber = lua.Key("ok"), lua.Key("err"), lua.Key("double"), lua.Key("big_number")
	fieldVerbatim, fieldFormat, fieldString        = lua.Key("verbatim_string"), lua.Key("format"), lua.Key("string")
	fieldMap, fieldSet                             = lua.Key("map"), lua.Key("set")
)

// readReply converts the reply at the start of data, which the node itself has encoded.
func readReply(f lua.Frame, data []byte) (_ lua.Value, rest []byte) {
	if len(data) == 0 {
		return lua.Bool(false), nil
	}
	s, end := f.State, 1
	for s.Step(2); data[end] != '\r'; {
		end++
	}
	kind, line, rest := data[0], data[1:end], data[end+2:]
	switch kind {
	case '+':
		if string(line) == "OK" {
			return s.Record(fieldOK, lua.String("OK")).Value(), rest
		}
		return s.Record(fieldOK, s.NewBytes(line)).Value(), rest
	case '-':
		return errorTable(s, string(line)), rest
	case '_':
		return lua.Nil(), rest
	case '#':
		return lua.Bool(line[0] == 't'), rest
	case '(':
		return s.Record(fieldBigNumber, s.NewBytes(line)).Value(), rest
	case ',':
		n, _ := numeral.Scan(string(line))
		return s.Record(fieldDouble, lua.Number(n)).Value(), rest
	}
	n, _ := number.ParseInt(line)
	switch {
	case kind == ':':
		return lua.Number(float64(n)), rest
	case n < 0:
		return lua.Bool(false), rest
	case kind == '$':
		return s.NewBytes(rest[:n]), rest[n+2:]
	case kind == '=':
		text := s.Record(fieldString, s.NewBytes(rest[len("txt:"):n]))
		s.Set(text, fieldFormat, s.NewBytes(rest[:len("txt")]))
		return s.Record(fieldVerbatim, text.Value()).Value(), rest[n+2:]
	}
	return readAggregate(f, kind, int(n), rest)
}

func readAggregate(f lua.Frame, kind byte, n int, data []byte) (_ lua.Value, rest []byte) {
	s := f.State
	var key, value lua.Value
	if kind != '%' && kind != '~' {
		list := s.NewTable(n, 0)
		f.Push(list.Value())
		for range n {
			value, data = readReply(f, data)
			s.Append(list, value)
		}
		return f.Pop(), data
	}
	table, name := s.NewTable(0, n), fieldSet
	f.Push(table.Value())
	for range n {
		if key, data = readReply(f, data); kind == '%' {
			value, data = readReply(f, data)
		} else {
			value = lua.Bool(true)
		}
		f.RawSet(table, key, value)
	}
	if kind == '%' {
		name = fieldMap
	}
	return s.Record(name, f.Pop()).Value(), data
}
