package jsondoc

import (
	"iter"
	"slices"
)

// Type is the type of a JSON value.
type Type uint8

// The types. Missing is that of the zero Value.
const (
	Missing Type = iota
	Null
	Boolean
	Integer
	Float
	String
	Array
	Object
)

// String returns what JSON.TYPE calls the type.
func (t Type) String() string {
	return [...]string{"missing", "null", "boolean", "integer", "number", "string", "array", "object"}[t]
}

// IsNumber reports whether the type is Integer or Float.
func (t Type) IsNumber() bool { return t == Integer || t == Float }

// Value is a view of a document or of a part of one. It is valid until the document changes.
type Value struct {
	packed []byte // nil if the value is a node
	node   *node
}

// Type returns the value's type.
func (v Value) Type() Type {
	if len(v.packed) == 0 {
		if v.node == nil {
			return Missing
		}
		return v.node.kind
	}
	switch tag := v.packed[0]; {
	case tag < tagInteger:
		return String
	case tag >= tagPlain:
		return [...]Type{String, String, Array, Object}[tag&3]
	case tag == tagFalse || tag == tagTrue:
		return Boolean
	case tag < tagDecimal:
		return Integer
	case tag == tagNull:
		return Null
	}
	return Float
}

func (v Value) isContainer() bool { return v.Type() >= Array }

// Bool reports whether the value is true.
func (v Value) Bool() bool { return len(v.packed) > 0 && v.packed[0] == tagTrue }

// Bytes returns the content of a String, without quotes or escapes.
func (v Value) Bytes() []byte {
	if v.node != nil {
		return v.node.text
	}
	return body(v.packed)
}

// Len returns the number of elements of an Array, or of members of an Object.
func (v Value) Len() (n int) {
	if v.node != nil {
		return v.node.count
	}
	for items, at := body(v.packed), 0; at < len(items); at = skip(items, at) {
		n++
	}
	if v.Type() == Object {
		return n / 2
	}
	return n
}

// IsEmpty reports whether the value is an Array or an Object without items.
func (v Value) IsEmpty() bool {
	if v.node != nil {
		return v.node.kind != String && v.node.count == 0
	}
	return v.isContainer() && len(body(v.packed)) == 0
}

// Size returns about the length of the value's packed form, in constant time.
func (v Value) Size() int {
	if v.node != nil {
		return v.node.size()
	}
	return len(v.packed)
}

// Memory returns the bytes that the value takes in its document.
func (v Value) Memory() int {
	if v.node != nil {
		return v.node.memory()
	}
	return len(v.packed)
}

// Member returns the value of an Object's member, or the zero Value.
func (v Value) Member(name []byte) Value {
	member, _ := v.member(name)
	return member
}

// Elements yields the elements of an Array.
func (v Value) Elements() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		for c := v.cursor(); c.next(); {
			if !yield(c.value) {
				return
			}
		}
	}
}

// Members yields the names and the values of an Object, in their order.
func (v Value) Members() iter.Seq2[[]byte, Value] {
	return func(yield func([]byte, Value) bool) {
		for c := v.cursor(); c.next(); {
			if !yield(body(c.name), c.value) {
				return
			}
		}
	}
}

// place says where an item starts in its container: the chunk, if that is a node, and
// the offset. Places rise in the order of the items, and hold until the container changes.
type place uint64

func placeOf(chunk, offset int) place { return place(chunk)<<32 | place(offset) }

func (p place) chunk() int  { return int(p >> 32) }
func (p place) offset() int { return int(uint32(p)) }

func (v Value) member(name []byte) (Value, place) {
	if v.node != nil {
		return v.node.member(name)
	}
	items := body(v.packed)
	at, valueAt := findMember(items, name)
	if at < 0 {
		return Value{}, 0
	}
	return Value{packed: items[valueAt:skip(items, valueAt)]}, place(at)
}

// cursor goes through the items of a container.
type cursor struct {
	// The current item. name is packed, and nil in an array.
	name  []byte
	value Value
	place place

	node     *node
	items    []byte
	children []*node
	chunk    int
	at       int
	object   bool
}

// cursor returns a cursor that stands before the first item.
func (v Value) cursor() cursor {
	if v.node != nil {
		return cursor{node: v.node, chunk: -1, object: v.node.kind == Object}
	}
	return cursor{items: body(v.packed), object: v.packed[0]&^flagWide == tagObject}
}

// seek puts a new cursor before an element of its array, or at the end.
func (c *cursor) seek(index int) {
	if n := c.node; n != nil && n.count > 0 {
		c.chunk = n.chunkAt(index)
		found := &n.chunks[c.chunk]
		c.items, c.children, index = found.items, found.children, index-found.first
	}
	c.at = skipValues(c.items, 0, index)
}

func (c *cursor) next() bool {
	for c.at == len(c.items) {
		if c.node == nil || c.chunk+1 == len(c.node.chunks) {
			return false
		}
		c.chunk++
		next := &c.node.chunks[c.chunk]
		c.items, c.children, c.at = next.items, next.children, 0
	}
	at := c.at
	if c.place = placeOf(c.chunk, at); c.object {
		at = skip(c.items, at)
		c.name = c.items[c.at:at]
	}
	c.at = skip(c.items, at)
	c.value = resolve(c.items[at:c.at], c.children)
	return true
}

// resolve returns the value that lies packed in a chunk, or the node that it stands for.
func resolve(packed []byte, children []*node) Value {
	if packed[0] == tagNode {
		return Value{node: children[packed[1]]}
	}
	return Value{packed: packed}
}

// pack appends a value in the packed form, whatever its size.
func pack(dst []byte, v Value) []byte {
	switch {
	case v.node == nil:
		return append(dst, v.packed...)
	case v.node.kind == String:
		return packString(dst, v.node.text)
	}
	start, tag := len(dst), byte(tagArray)
	if v.node.kind == Object {
		tag = tagObject
	}
	dst = begin(slices.Grow(dst, v.Size()), tag)
	for c := v.cursor(); c.next(); {
		dst = pack(append(dst, c.name...), c.value)
	}
	return seal(dst, start)
}
