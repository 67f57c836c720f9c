package script

import (
	"bytes"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/script/dialect"
)

// readReply converts the reply at the start of data, which the node itself has encoded.
func (vm *VM) readReply(data []byte) (_ lua.LValue, rest []byte) {
	if len(data) == 0 {
		return lua.LFalse, nil
	}
	vm.state.Step(1)
	end := bytes.IndexByte(data, '\r')
	kind, line, rest := data[0], data[1:end], data[end+2:]
	switch kind {
	case '+':
		return dialect.Record("ok", lua.LString(line)), rest
	case '-':
		return errorTable(string(line)), rest
	case '_':
		return lua.LNil, rest
	case '#':
		return lua.LBool(line[0] == 't'), rest
	case '(':
		return dialect.Record("big_number", lua.LString(line)), rest
	case ',':
		n, _ := dialect.ScanNumber(string(line))
		return dialect.Record("double", lua.LNumber(n)), rest
	}
	n, _ := number.ParseInt(line)
	switch {
	case kind == ':':
		return dialect.Number(float64(n)), rest
	case n < 0:
		return lua.LFalse, rest
	case kind == '$':
		return lua.LString(rest[:n]), rest[n+2:]
	case kind == '=':
		text := dialect.Record("string", lua.LString(rest[len("txt:"):n]))
		text.RawSetString("format", lua.LString(rest[:len("txt")]))
		return dialect.Record("verbatim_string", text), rest[n+2:]
	}
	return vm.readAggregate(kind, int(n), rest)
}

func (vm *VM) readAggregate(kind byte, n int, data []byte) (_ lua.LValue, rest []byte) {
	var key, value lua.LValue
	if kind != '%' && kind != '~' {
		list := dialect.NewTable(n, 0)
		for i := range n {
			value, data = vm.readReply(data)
			list.RawSetInt(i+1, value)
		}
		return list, data
	}
	table, name := dialect.NewTable(0, n), "set"
	for range n {
		if key, data = vm.readReply(data); kind == '%' {
			value, data = vm.readReply(data)
		} else {
			value = lua.LTrue
		}
		table.RawSet(key, value)
	}
	if kind == '%' {
		name = "map"
	}
	return dialect.Record(name, table), data
}
