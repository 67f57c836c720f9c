package script

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/lua/numeral"
)

// maxReplyDepth bounds the nesting of a reply, which a table that holds itself would make endless.
const maxReplyDepth = 1000

const errReplyTooLarge = Error("ERR reply exceeds the limit of 2 GiB")

func (vm *VM) writeReply(value lua.Value, depth int) {
	w := &vm.reply
	vm.state.Step(1)
	switch value.Kind() {
	case lua.KindString:
		vm.holdReply(len(value.Text()))
		w.BulkString(value.Text())
	case lua.KindNumber:
		w.Int64(numeral.Truncate(value.Float()))
	case lua.KindBoolean:
		switch {
		case vm.resp3:
			w.Bool(value.Truth())
		case value.Truth():
			w.Int(1)
		default:
			w.Null()
		}
	case lua.KindTable:
		vm.holdReply(0)
		if table := value.Table(); depth == maxReplyDepth {
			w.Error("ERR reached lua stack limit")
		} else if !table.HasFields() || !vm.writeSimple(table) && !vm.writeCollection(table, depth+1) {
			vm.writeArray(table, depth+1)
		}
	default:
		w.Null()
	}
	if w.Overflowed() {
		lua.Abort(errReplyTooLarge)
	}
}

// holdReply counts the reply so far, and n bytes more, as the script's memory.
func (vm *VM) holdReply(n int) {
	if more := vm.reply.Len() + n - vm.heldReply; more > 0 {
		vm.state.Hold(more)
		vm.heldReply += more
	}
}

// textField returns a field that is a string.
func (vm *VM) textField(table *lua.Table, name lua.Value) (string, bool) {
	v := table.Get(name)
	vm.holdReply(len(v.Text()))
	return v.Text(), v.IsString()
}

// writeSimple writes a table that stands for a reply without elements, and reports whether it is one.
func (vm *VM) writeSimple(table *lua.Table) bool {
	w := &vm.reply
	if text, ok := vm.textField(table, fieldErr); ok {
		w.Error(strings.TrimRight(beforeZero(text), "\r\n"))
	} else if text, ok := vm.textField(table, fieldOK); ok {
		w.Simple(beforeZero(text))
	} else if n := table.Get(fieldDouble); n.IsNumber() {
		w.Double(n.Float())
	} else if digits, ok := vm.textField(table, fieldBigNumber); ok {
		vm.writeTyped("(", strings.NewReplacer("\r", " ", "\n", " ").Replace(digits))
	} else if verbatim := table.Get(fieldVerbatim).Table(); verbatim != nil {
		format, hasFormat := vm.textField(verbatim, fieldFormat)
		text, hasText := vm.textField(verbatim, fieldString)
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
func (vm *VM) writeCollection(table *lua.Table, depth int) bool {
	w := &vm.reply
	fields := table.Get(fieldMap).Table()
	isMap := fields != nil
	if !isMap {
		if fields = table.Get(fieldSet).Table(); fields == nil {
			return false
		}
	}
	n := 0
	for range vm.state.Pairs(fields) {
		n++
	}
	if isMap {
		w.Map(n)
	} else {
		w.Set(n)
	}
	for key, value := range vm.state.Pairs(fields) {
		if vm.writeReply(key, depth); isMap {
			vm.writeReply(value, depth)
		}
	}
	return true
}

// writeArray writes the elements up to the first nil.
func (vm *VM) writeArray(table *lua.Table, depth int) {
	n := 0
	for !table.At(n + 1).IsNil() {
		n++
	}
	vm.reply.Array(n)
	for i := range n {
		vm.writeReply(table.At(i+1), depth)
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
