package lua

import "math"

// maxChain bounds the tables that one access passes through.
const maxChain = 100

// Index returns object[key].
func (t *Thread) Index(object, key Value) Value { return t.index(object, key, nowhere) }

// index takes the place of the object on the stack, for an error's text.
func (t *Thread) index(object, key Value, at int) Value {
	t.State.scanKey(key)
	for range maxChain {
		if object.is(KindTable) {
			if v := object.table().Get(key); !v.IsNil() || object.table().meta == nil {
				return v
			}
		}
		switch handler := t.State.Metamethod(object, eventIndex); {
		case handler.is(KindFunction):
			return t.Invoke(handler, object, key)
		case !handler.IsNil():
			object, at = handler, nowhere
		case object.is(KindTable):
			return Value{}
		default:
			t.wrongOperand("index", object, at)
		}
	}
	t.raise("loop in gettable")
	return Value{}
}

// field is index for a constant. It gives the field the constant's address, so that findConstant finds it next time.
func (t *Thread) field(object, name Value, at int) Value {
	table := object.Table()
	if object.IsString() {
		table = t.State.stringMethods()
	}
	if table != nil {
		if n := table.findConstant(name); n.holds(name) {
			return n.value
		}
		if n := table.find(name, name.stringHash()); n != nil && !n.value.IsNil() {
			n.key = name
			return n.value
		}
	}
	return t.index(object, name, at)
}

// stringMethods returns the table in which strings are indexed, or nil.
func (s *State) stringMethods() *Table {
	if s.StringMetatable == nil {
		return nil
	}
	if n := s.StringMetatable.findConstant(eventIndex); n.holds(eventIndex) {
		return n.value.Table()
	}
	return s.StringMetatable.Get(eventIndex).Table()
}

const readOnlyMessage = "Attempt to modify a readonly table"

// CheckWritable raises the error for a table that is read-only.
func (t *Thread) CheckWritable(table *Table) {
	if table.ReadOnly {
		t.raise(readOnlyMessage)
	}
}

func (t *Thread) checkKey(key Value) {
	if key.IsNil() {
		t.raise("table index is nil")
	} else if key.IsNumber() && math.IsNaN(key.Float()) {
		t.raise("table index is NaN")
	}
	t.State.scanKey(key)
}

// RawSet assigns to table[key] for a program, without metamethods.
func (t *Thread) RawSet(table *Table, key, value Value) {
	t.CheckWritable(table)
	t.checkKey(key)
	t.State.Set(table, key, value)
}

func (t *Thread) assign(object, key, value Value, at int) {
	for range maxChain {
		handler := t.State.Metamethod(object, eventNewIndex)
		if table := object.Table(); table != nil {
			t.CheckWritable(table)
			if t.checkKey(key); handler.IsNil() || !table.Get(key).IsNil() {
				t.State.Set(table, key, value)
				return
			}
		} else if handler.IsNil() {
			t.wrongOperand("index", object, at)
		}
		if handler.is(KindFunction) {
			t.Invoke(handler, object, key, value)
			return
		}
		object, at = handler, nowhere
	}
	t.raise("loop in settable")
}
