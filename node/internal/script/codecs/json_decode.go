package codecs

import (
	"strings"

	"github.com/slotd/slotd/internal/lua"
)

type jsonDecoder struct {
	lua.Frame
	*JSON
	text string
	at   int

	// The current token, where it starts, and its value if it has one.
	token  token
	start  int
	scalar lua.Value
}

func (j *JSON) decode(f lua.Frame) int {
	if f.Count() != 1 {
		f.BadArgument(1, "expected 1 argument")
	}
	d := jsonDecoder{Frame: f, JSON: j, text: f.Text(1)}
	if len(d.text) >= 2 && (d.text[0] == 0 || d.text[1] == 0) {
		f.Fail("JSON parser does not support UTF-16 or UTF-32")
	}
	d.text, _, _ = strings.Cut(d.text, "\x00")
	f.State.Scan(len(d.text))
	d.next()
	value := d.value(1)
	d.expect(d.next() == end, "the end")
	return f.Return(value)
}

func (d *jsonDecoder) expect(found bool, wanted string) {
	if !found {
		d.Fail("Expected %s but found %s at character %d", wanted, tokenNames[d.token], d.start+1)
	}
}

// value reads the value that starts with the current token.
func (d *jsonDecoder) value(depth int) lua.Value {
	if d.token != objectBegin && d.token != arrayBegin {
		d.expect(d.token <= nullToken, "value")
		return d.scalar
	}
	if depth > min(d.decodeDepth, maxDepth) {
		d.Fail("Found too many nested data structures (%d) at character %d", depth, d.at)
	}
	if d.token == objectBegin {
		d.object(depth + 1)
	} else {
		d.array(depth + 1)
	}
	return d.Pop()
}

// array and object leave their table on the stack.
func (d *jsonDecoder) array(depth int) {
	array := d.State.NewTable(0, 0)
	if d.Push(array.Value()); d.next() == arrayEnd {
		return
	}
	for {
		if d.State.Append(array, d.value(depth)); d.next() == arrayEnd {
			return
		}
		d.expect(d.token == comma, "comma or array end")
		d.next()
	}
}

func (d *jsonDecoder) object(depth int) {
	object := d.State.NewTable(0, 0)
	if d.Push(object.Value()); d.next() == objectEnd {
		return
	}
	for {
		d.expect(d.token == stringToken, "object key string")
		key := d.scalar
		d.expect(d.next() == colon, "colon")
		d.next()
		if d.State.Set(object, key, d.value(depth)); d.next() == objectEnd {
			return
		}
		d.expect(d.token == comma, "comma or object end")
		d.next()
	}
}
