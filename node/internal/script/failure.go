package script

import (
	"errors"
	"strings"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/stdlib"
)

// explain applies the metamethods that Redis does to an error.
func explain(t *lua.Thread, thrown lua.Value) lua.Value {
	if thrown.Table() != nil {
		return t.State.Record(fieldErr, t.Index(thrown, fieldErr)).Value()
	}
	if handler := t.State.Metamethod(thrown, stdlib.EventToString); !handler.IsNil() {
		return t.Invoke(handler, thrown)
	}
	return thrown
}

// describe returns a failure as an error's text, which starts with its code.
func describe(failure *lua.Failure) string {
	table := failure.Value.Table()
	switch {
	case errors.Is(failure.Cause, lua.ErrMemory):
		return "ERR the script takes more memory than script-memory-limit allows"
	case failure.Cause != nil:
		return "ERR " + strings.TrimPrefix(failure.Cause.Error(), "ERR ")
	case table == nil:
		return "ERR " + beforeZero(failure.Value.String())
	}
	if text, ok := table.Get(fieldErr).ToString(); ok {
		return beforeZero(text)
	}
	return "ERR unknown error"
}

// beforeZero cuts a text where C would take it to end.
func beforeZero(text string) string {
	text, _, _ = strings.Cut(text, "\x00")
	return text
}
