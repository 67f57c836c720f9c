// Package hash implements the hash type: fields and values packed in insertion
// order while they are few and short, and a hash table from then on.
package hash

import (
	"iter"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/table"
)

// Hash is a reusable handle on a hash. The slices that it returns are valid
// until it changes, and must not be passed to Set.
type Hash struct {
	limits *types.Limits
	small  packed.Pairs
	large  *table.Table
}

// Load implements types.Collection.
func (h *Hash) Load(v types.Value, limits *types.Limits) {
	h.limits = limits
	h.small.Load(v.Bytes)
	h.large, _ = v.Object.(*table.Table)
}

// Object implements types.Collection.
func (h *Hash) Object() types.Object {
	if h.large == nil {
		return nil
	}
	return h.large
}

// Value implements types.Collection.
func (h *Hash) Value() types.Value {
	if h.large != nil {
		return types.Value{Kind: types.Hash, Object: h.large}
	}
	return types.Value{Kind: types.Hash, Bytes: h.small.Bytes()}
}

// Len returns the number of fields.
func (h *Hash) Len() int {
	if h.large != nil {
		return h.large.Len()
	}
	return h.small.Len()
}

// Prefetch loads into the cache what looking up some fields will read.
func (h *Hash) Prefetch(fields [][]byte) {
	if h.large != nil && len(fields) > 1 {
		h.large.Prefetch(fields)
	}
}

// Encoding returns the name that OBJECT ENCODING reports.
func (h *Hash) Encoding() string {
	if h.large != nil {
		return "hashtable"
	}
	return "listpack"
}

// Get returns the value of a field.
func (h *Hash) Get(field []byte) (value []byte, found bool) {
	if h.large != nil {
		return h.large.Get(field)
	}
	at, index := h.small.Find(field)
	if index < 0 {
		return nil, false
	}
	_, value, _ = h.small.Read(at)
	return value, true
}

// Set stores a field and reports whether it is new.
func (h *Hash) Set(field, value []byte) (added bool) {
	if h.large != nil {
		return h.large.Set(field, value)
	}
	if max(len(field), len(value)) <= h.limits.HashMaxListpackValue && h.small.Fits(field, value) {
		at, index := h.small.Find(field)
		switch {
		case index >= 0 && h.small.Len() <= h.limits.HashMaxListpackEntries:
			h.small.Replace(at, field, value)
			return false
		case h.small.Len() < h.limits.HashMaxListpackEntries:
			h.small.Insert(at, field, value)
			return true
		}
	}
	h.unpack()
	return h.large.Set(field, value)
}

func (h *Hash) unpack() {
	large := table.New()
	for field, value := range h.small.Each {
		large.Set(field, value)
	}
	h.large = large
}

// Delete removes a field and reports whether it was there.
func (h *Hash) Delete(field []byte) bool {
	if h.large != nil {
		return h.large.Delete(field)
	}
	at, index := h.small.Find(field)
	if index >= 0 {
		h.small.Delete(at, 1)
	}
	return index >= 0
}

// All yields every field with its value.
func (h *Hash) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) { h.each(yield) }
}

func (h *Hash) each(yield func(field, value []byte) bool) {
	if h.large != nil {
		h.large.Each(yield)
	} else {
		h.small.Each(yield)
	}
}

// Scan visits about count fields, or all of a packed hash, and returns the next
// cursor, which is zero at the start and at the end. A field that is present
// for a whole scan is visited exactly once.
func (h *Hash) Scan(cursor uint64, count int, visit func(field, value []byte)) uint64 {
	if h.large != nil {
		return h.large.Scan(cursor, count, visit)
	}
	for field, value := range h.small.Each {
		visit(field, value)
	}
	return 0
}

// Random returns a uniformly chosen field. The hash must not be empty.
func (h *Hash) Random() (field, value []byte) {
	if h.large != nil {
		return h.large.Random()
	}
	return h.small.Random()
}

// Sample visits n distinct fields chosen uniformly, or all if there are fewer.
func (h *Hash) Sample(n int, visit func(field, value []byte)) {
	if h.large != nil {
		h.large.Sample(n, visit)
	} else {
		h.small.Sample(n, visit)
	}
}
