package script

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/node/internal/script/dialect"
)

// maxReplyDepth bounds the nesting of a reply, which a table that holds itself would make endless.
const maxReplyDepth = 1000

const errReplyTooLarge = Error("ERR reply exceeds the limit of 2 GiB")

func (vm *VM) writeReply(value lua.LValue, depth int) {
	w := &vm.reply
	vm.state.Step(1)
	switch v := value.(type) {
	case lua.LString:
		vm.state.Reserve(len(v))
		w.BulkString(string(v))
	case lua.LNumber:
		w.Int64(dialect.Truncate(float64(v)))
	case lua.LBool:
		switch {
		case vm.resp3:
			w.Bool(bool(v))
		case v == lua.LTrue:
			w.Int(1)
		default:
			w.Null()
		}
	case *lua.LTable:
		if depth == maxReplyDepth {
			w.Error("ERR reached lua stack limit")
		} else if table := vm.state.Contents(v); !vm.writeSimple(table) && !vm.writeCollection(table, depth+1) {
			vm.writeArray(table, depth+1)
		}
	default:
		w.Null()
	}
	if w.Overflowed() {
		panic(&dialect.Failure{Cause: errReplyTooLarge})
	}
}

// textField returns a field that is a string.
func (vm *VM) textField(table *lua.LTable, name string) (string, bool) {
	text, ok := table.RawGetString(name).(lua.LString)
	if ok {
		vm.state.Reserve(len(text))
	}
	return string(text), ok
}

// writeSimple writes a table that stands for a reply without elements, and reports whether it is one.
func (vm *VM) writeSimple(table *lua.LTable) bool {
	w := &vm.reply
	if text, ok := vm.textField(table, "err"); ok {
		w.Error(strings.TrimRight(text, "\r\n"))
	} else if text, ok := vm.textField(table, "ok"); ok {
		w.Simple(text)
	} else if n, ok := table.RawGetString("double").(lua.LNumber); ok {
		w.Double(float64(n))
	} else if digits, ok := vm.textField(table, "big_number"); ok {
		vm.writeTyped("(", strings.NewReplacer("\r", " ", "\n", " ").Replace(digits))
	} else if verbatim, ok := table.RawGetString("verbatim_string").(*lua.LTable); ok {
		format, hasFormat := vm.textField(verbatim, "format")
		text, hasText := vm.textField(verbatim, "string")
		if !hasFormat || !hasText {
			return false
		}
		vm.writeTyped(fmt.Sprintf("=%d\r\n%s:", len("txt:")+len(text), (format + "   ")[:len("txt")]), text)
	} else {
		return false
	}
	return true
}

// writeCollection is writeSimple for a map or a set.
func (vm *VM) writeCollection(table *lua.LTable, depth int) bool {
	w := &vm.reply
	fields, isMap := table.RawGetString("map").(*lua.LTable)
	if !isMap {
		var isSet bool
		if fields, isSet = table.RawGetString("set").(*lua.LTable); !isSet {
			return false
		}
	}
	fields = vm.state.Contents(fields)
	n := 0
	for range dialect.Pairs(fields) {
		n++
	}
	if isMap {
		w.Map(n)
	} else {
		w.Set(n)
	}
	for key, value := range dialect.Pairs(fields) {
		if vm.writeReply(key, depth); isMap {
			vm.writeReply(value, depth)
		}
	}
	return true
}

// writeArray writes the elements up to the first nil.
func (vm *VM) writeArray(table *lua.LTable, depth int) {
	n := 0
	for dialect.Index(table, n+1) != lua.LNil {
		n++
	}
	vm.reply.Array(n)
	for i := range n {
		vm.writeReply(dialect.Index(table, i+1), depth)
	}
}

// writeTyped writes a text that is a string in RESP2, and in RESP3 has a head of its own.
func (vm *VM) writeTyped(head, text string) {
	if vm.reply.RESP3 {
		vm.reply.Raw([]byte(head + text + "\r\n"))
	} else {
		vm.reply.BulkString(text)
	}
}
