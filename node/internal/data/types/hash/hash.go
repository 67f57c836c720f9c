// Package hash implements the hash type. While its fields and values are few and
// short, they alternate as packed items, in insertion order. From then on it is a dict.
// A hash whose fields expire wraps either, so that no other hash pays for it.
package hash

import (
	"iter"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/dict"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// stride is the number of packed items for each field.
const stride = 2

// Hash is a reusable handle on a hash. A field or a value that it returns or yields
// is valid only until the next one, or until the hash changes, and must not be passed to Set.
type Hash struct {
	limits *types.Limits
	// expiry is nil unless the hash is wrapped. It is then spare, which the handle keeps.
	expiry, spare *expiry

	small packed.Items // unless dict is in use
	dict  dict.Dict

	fieldDigits, valueDigits packed.Digits
}

// Load implements types.Collection.
func (h *Hash) Load(v types.Value, limits *types.Limits) {
	if h.limits = limits; h.expiry != nil || isWrapped(v.Bytes, v.Object) {
		h.loadWrapped(v.Bytes, v.Object)
	} else if !h.dict.Load(v.Bytes, v.Object) { // loadPlain is too large to be inlined
		h.small.Load(v.Bytes)
	}
}

func (h *Hash) loadPlain(bytes []byte, object types.Object) {
	if !h.dict.Load(bytes, object) {
		h.small.Load(bytes)
	}
}

// EditInPlace implements types.Collection.
func (h *Hash) EditInPlace() {
	if h.expiry == nil {
		h.editPlainInPlace()
	}
}

func (h *Hash) editPlainInPlace() {
	if h.dict.InUse() {
		h.dict.EditInPlace()
	} else {
		h.small.EditInPlace()
	}
}

// Object implements types.Collection.
func (h *Hash) Object() types.Object {
	switch {
	case h.expiry == nil || !h.rewrap():
		return h.dict.Object()
	case h.expiry.object == nil:
		return nil
	}
	return h.expiry.object
}

// Bytes implements types.Collection.
func (h *Hash) Bytes() []byte {
	if h.expiry != nil && h.rewrap() {
		return h.expiry.bytes
	}
	return h.plainBytes()
}

func (h *Hash) plainBytes() []byte {
	if h.dict.InUse() {
		return h.dict.Bytes()
	}
	return h.small.Bytes()
}

// Value implements types.Collection.
func (h *Hash) Value() types.Value {
	return types.Value{Kind: types.Hash, Bytes: h.Bytes(), Object: h.Object()}
}

// Len returns the number of fields, with those that are hidden.
func (h *Hash) Len() int {
	if h.dict.InUse() {
		return h.dict.Len()
	}
	return h.small.Len() / stride
}

// Prefetch loads into the cache what looking up some fields will read.
func (h *Hash) Prefetch(fields [][]byte) { h.dict.Prefetch(fields) }

// Encoding returns the name that OBJECT ENCODING reports.
func (h *Hash) Encoding() string {
	if h.dict.InUse() {
		return "hashtable"
	} else if h.expiry != nil {
		return "listpackex"
	}
	return "listpack"
}

// Get returns the value of a field.
func (h *Hash) Get(field []byte) (value []byte, found bool) {
	if h.hidesAny() && h.hides(field) {
		return nil, false
	}
	if h.dict.InUse() {
		return h.dict.Get(field)
	}
	var f packed.Item
	f.Set(field)
	c, found := h.small.Find(packed.Cursor{}, stride, &f)
	if found {
		value, _ = h.small.Text(c.After(&f), &h.valueDigits)
	}
	return value, found
}

// Set stores a field without an expiry time, and reports whether it is new.
func (h *Hash) Set(field, value []byte) (added bool) {
	if h.expiry != nil {
		h.expiry.forget(field)
	}
	if h.dict.InUse() {
		return h.dict.Set(field, value)
	}
	if max(len(field), len(value)) <= h.limits.HashMaxListpackValue && h.small.Fits(len(field)+len(value)) {
		var f, v packed.Item
		f.Set(field)
		v.Set(value)
		switch c, found := h.small.Find(packed.Cursor{}, stride, &f); {
		case found && h.Len() <= h.limits.HashMaxListpackEntries:
			c = c.After(&f)
			h.small.Replace(c, h.small.Skip(c, 1), &v)
			return false
		case h.Len() < h.limits.HashMaxListpackEntries:
			h.small.Replace(c, c, &f, &v)
			return true
		}
	}
	h.becomeDict(h.Len() + 1)
	return h.dict.Set(field, value)
}

func (h *Hash) becomeDict(fields int) {
	h.dict.Reset(fields)
	for field, value := range h.eachSmall {
		h.dict.Set(field, value)
	}
}

// Delete removes a field and reports whether it was there.
func (h *Hash) Delete(field []byte) bool {
	if h.expiry != nil {
		h.expiry.forget(field)
	}
	if h.dict.InUse() {
		return h.dict.Delete(field)
	}
	var f packed.Item
	f.Set(field)
	c, found := h.small.Find(packed.Cursor{}, stride, &f)
	if found {
		h.small.Replace(c, h.small.Skip(c, stride))
	}
	return found
}

// All yields every field with its value.
func (h *Hash) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) {
		if h.hidesAny() {
			h.eachVisible(yield)
		} else {
			h.each(yield)
		}
	}
}

func (h *Hash) each(yield func(field, value []byte) bool) {
	if h.dict.InUse() {
		h.dict.Each(yield)
	} else {
		h.eachSmall(yield)
	}
}

func (h *Hash) eachSmall(yield func(field, value []byte) bool) {
	payloads := h.small.Payloads
	for tags := h.small.Tags; len(tags) >= stride; tags = tags[stride:] {
		field, fieldSize := packed.Decode(tags[0], payloads, &h.fieldDigits)
		value, valueSize := packed.Decode(tags[1], payloads[fieldSize:], &h.valueDigits)
		if payloads = payloads[fieldSize+valueSize:]; !yield(field, value) {
			return
		}
	}
}

func (h *Hash) smallPair(c packed.Cursor) (field, value []byte) {
	field, c = h.small.Text(c, &h.fieldDigits)
	value, _ = h.small.Text(c, &h.valueDigits)
	return field, value
}

// Scan visits about count fields, or all of a listpack, and returns the next
// cursor, which is zero at the start and at the end. A field that is present
// for a whole scan is visited exactly once.
func (h *Hash) Scan(cursor uint64, count int, visit func(field, value []byte)) uint64 {
	if h.hidesAny() {
		return h.scanVisible(cursor, count, visit)
	}
	return h.scan(cursor, count, visit)
}

func (h *Hash) scan(cursor uint64, count int, visit func(field, value []byte)) uint64 {
	if h.dict.InUse() {
		return h.dict.Scan(cursor, count, visit)
	}
	for field, value := range h.eachSmall {
		visit(field, value)
	}
	return 0
}

// Random returns a uniformly chosen field. One must be visible.
func (h *Hash) Random() (field, value []byte) {
	if h.hidesAny() {
		return h.randomVisible()
	}
	return h.random()
}

func (h *Hash) random() (field, value []byte) {
	if h.dict.InUse() {
		return h.dict.Random()
	}
	return h.smallPair(h.small.Random(stride))
}

// Sample visits n distinct fields chosen uniformly, or all if there are fewer.
func (h *Hash) Sample(n int, visit func(field, value []byte)) {
	switch {
	case h.hidesAny():
		h.sampleVisible(n, visit)
	case h.dict.InUse():
		h.dict.Sample(n, visit)
	default:
		h.small.Sample(n, stride, func(c packed.Cursor) { visit(h.smallPair(c)) })
	}
}
