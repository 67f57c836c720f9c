package lua

import (
	"math"

	"github.com/slotd/slotd/internal/lua/bytecode"
	"github.com/slotd/slotd/internal/lua/numeral"
)

// The operations here are the general ones, to which the machine turns when its short cuts do not apply.

var (
	eventIndex, eventNewIndex, eventCall  = Key("__index"), Key("__newindex"), Key("__call")
	eventEqual, eventLess, eventLessEqual = Key("__eq"), Key("__lt"), Key("__le")
	eventNegate, eventLength, eventConcat = Key("__unm"), Key("__len"), Key("__concat")
	eventMode, eventGC                    = Key("__mode"), Key("__gc")
	// arithmeticEvents are in the order of the operations.
	arithmeticEvents = [...]Value{Key("__add"), Key("__sub"), Key("__mul"), Key("__div"), Key("__mod"), Key("__pow")}
)

// Metatable returns a value's metatable, or nil.
func (s *State) Metatable(v Value) *Table {
	switch {
	case v.is(KindTable):
		return v.table().meta
	case v.IsString():
		return s.StringMetatable
	case v.is(KindUserdata):
		return v.Userdata().meta
	}
	return nil
}

// SetMetatable sets a table's metatable, which may be nil.
func (s *State) SetMetatable(t, meta *Table) {
	if t.meta = meta; meta != nil && meta.Get(eventMode).IsString() {
		s.CollectEagerly()
	}
}

// Metamethod returns a field of a value's metatable.
func (s *State) Metamethod(v, event Value) Value {
	if meta := s.Metatable(v); meta != nil {
		return meta.Get(event)
	}
	return Value{}
}

// eitherHandler returns the metamethod of the first operand that has one.
func (s *State) eitherHandler(a, b, event Value) Value {
	if handler := s.Metamethod(a, event); !handler.IsNil() {
		return handler
	}
	return s.Metamethod(b, event)
}

// arithmetic takes an operation from Add to Power, or Negate with its operand twice.
func (t *Thread) arithmetic(op bytecode.Op, a, b Value, atA, atB int) Value {
	x, aIsNumber := t.State.ToNumber(a)
	if y, bIsNumber := t.State.ToNumber(b); aIsNumber && bIsNumber {
		return Number(calculate(op, x, y))
	}
	event := eventNegate
	if op != bytecode.Negate {
		event = arithmeticEvents[op-bytecode.Add]
	}
	handler := t.State.eitherHandler(a, b, event)
	if handler.IsNil() {
		if aIsNumber {
			a, atA = b, atB
		}
		t.wrongOperand("perform arithmetic on", a, atA)
	}
	return t.Invoke(handler, a, b)
}

func calculate(op bytecode.Op, x, y float64) float64 {
	// Of two NaNs, whose signs show in print, C gives the first. Go may swap the operands of these.
	if math.IsNaN(x) && (op == bytecode.Add || op == bytecode.Multiply) {
		return x
	}
	switch op {
	case bytecode.Add:
		return x + y
	case bytecode.Subtract:
		return x - y
	case bytecode.Multiply:
		return x * y
	case bytecode.Divide:
		return x / y
	case bytecode.Modulo:
		return numeral.Modulo(x, y)
	case bytecode.Power:
		return numeral.Power(x, y)
	default:
		return -x
	}
}

func (t *Thread) length(v Value, at int) Value {
	switch {
	case v.is(KindTable):
		return Int(v.table().Len())
	case v.IsString():
		return Int(len(v.text()))
	}
	handler := t.State.Metamethod(v, eventLength)
	if handler.IsNil() {
		t.wrongOperand("get length of", v, at)
	}
	return t.Invoke(handler, v, Value{})
}

// concat joins the values between two indexes from the right, and uses their places for what it has so far.
func (t *Thread) concat(first, last int) Value {
	for last > first {
		from := last + 1
		for from > first && t.stack[from-1].IsText() {
			from--
		}
		if from < last {
			t.stack[from], last = t.State.join(t.stack[from:last+1]), from
			continue
		}
		a, b := t.stack[last-1], t.stack[last]
		handler := t.State.eitherHandler(a, b, eventConcat)
		if handler.IsNil() && a.IsText() {
			t.wrongOperand("concatenate", b, last)
		} else if handler.IsNil() {
			t.wrongOperand("concatenate", a, last-1)
		}
		last--
		result := t.Invoke(handler, a, b)
		t.stack[last] = result
	}
	return t.stack[first]
}
