package lua

// sharedHandler returns the metamethod of two operands if both have the same.
func (s *State) sharedHandler(a, b, event Value) Value {
	if handler := s.Metamethod(a, event); !handler.IsNil() && RawEqual(handler, s.Metamethod(b, event)) {
		return handler
	}
	return Value{}
}

func (t *Thread) equal(a, b Value) bool {
	if t.State.scanKey(a); RawEqual(a, b) {
		return true
	}
	if kind := a.Kind(); kind != b.Kind() || kind != KindTable && kind != KindUserdata {
		return false
	}
	handler := t.State.sharedHandler(a, b, eventEqual)
	return !handler.IsNil() && t.Invoke(handler, a, b).Truth()
}

// Less returns a < b.
func (t *Thread) Less(a, b Value) bool {
	switch {
	case a.IsNumber() && b.IsNumber():
		return a.Float() < b.Float()
	case a.IsString() && b.IsString():
		t.State.scanKey(a)
		return a.text() < b.text()
	case a.Kind() == b.Kind():
		if handler := t.State.sharedHandler(a, b, eventLess); !handler.IsNil() {
			return t.Invoke(handler, a, b).Truth()
		}
	}
	t.cannotCompare(a, b)
	return false
}

func (t *Thread) lessEqual(a, b Value) bool {
	switch {
	case a.IsNumber() && b.IsNumber():
		return a.Float() <= b.Float()
	case a.IsString() && b.IsString():
		t.State.scanKey(a)
		return a.text() <= b.text()
	case a.Kind() == b.Kind():
		if handler := t.State.sharedHandler(a, b, eventLessEqual); !handler.IsNil() {
			return t.Invoke(handler, a, b).Truth()
		}
		if handler := t.State.sharedHandler(b, a, eventLess); !handler.IsNil() {
			return !t.Invoke(handler, b, a).Truth()
		}
	}
	t.cannotCompare(a, b)
	return false
}

// cannotCompare tells types apart by their third letter as Lua 5.1 does, for which a string and a thread are alike.
func (t *Thread) cannotCompare(a, b Value) {
	first, second := a.Kind().String(), b.Kind().String()
	if first[2] == second[2] {
		t.raise("attempt to compare two " + first + " values")
	}
	t.raise("attempt to compare " + first + " with " + second)
}
