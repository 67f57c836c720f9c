// Package list implements the list type: one packed run of elements while it is
// short, and a tree of such runs once it is long.
package list

import (
	"math"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// End is one end of a list.
type End uint8

// The ends, which commands call left and right.
const (
	Head End = iota
	Tail
)

// Index returns the index of the element at some distance from the end.
func (e End) Index(distance, length int) int {
	if e == Head {
		return distance
	}
	return length - 1 - distance
}

// List is a reusable handle on a list. An element that it returns or yields is
// valid only until the next one, or until the list changes, and must not be
// passed to a method that changes it. Indexes count from the head and must be
// in range.
type List struct {
	limits *types.Limits
	small  packed.Items
	large  *chain
	digits packed.Digits
}

// Load implements types.Collection.
func (l *List) Load(v types.Value, limits *types.Limits) {
	l.limits = limits
	if l.large, _ = v.Object.(*chain); l.large == nil {
		l.small.Load(v.Bytes)
	}
}

// EditInPlace implements types.Collection.
func (l *List) EditInPlace() { l.small.EditInPlace() }

// Bytes implements types.Collection.
func (l *List) Bytes() []byte {
	if l.large != nil {
		return nil
	}
	return l.small.Bytes()
}

// Object implements types.Collection.
func (l *List) Object() types.Object {
	if l.large == nil {
		return nil
	}
	return l.large
}

// Value implements types.Collection.
func (l *List) Value() types.Value {
	if l.large != nil {
		return types.Value{Kind: types.List, Object: l.large}
	}
	return types.Value{Kind: types.List, Bytes: l.small.Bytes()}
}

// Len returns the number of elements.
func (l *List) Len() int {
	if l.large != nil {
		return l.large.tree.Len()
	}
	return l.small.Len()
}

// Encoding returns the name that OBJECT ENCODING reports.
func (l *List) Encoding() string {
	if l.large != nil {
		return "quicklist"
	}
	return "listpack"
}

// Push adds an element at an end.
func (l *List) Push(end End, value []byte) {
	if end == Head {
		l.Insert(0, value)
	} else {
		l.Insert(l.Len(), value)
	}
}

// Insert adds an element so that it has the given index, which may be Len.
func (l *List) Insert(index int, value []byte) {
	var it packed.Item
	if it.Set(value); l.large == nil && l.staysPackedWith(1, it.Size()) {
		at := l.small.Seek(index)
		l.small.Replace(at, at, &it)
		return
	}
	l.unpack().insert(index, &it)
}

// Set replaces the element at an index.
func (l *List) Set(index int, value []byte) {
	var it packed.Item
	if it.Set(value); l.large == nil {
		from := l.small.Seek(index)
		if to := l.small.Next(from); l.staysPackedWith(0, it.Size()-(to.At-from.At)) {
			l.small.Replace(from, to, &it)
			return
		}
	}
	l.unpack().set(index, &it)
	l.repack()
}

// Drop removes n elements at an end.
func (l *List) Drop(end End, n int) {
	index := 0
	if end == Tail {
		index = l.Len() - n
	}
	switch {
	case l.large != nil:
		l.large.delete(index, n)
		l.repack()
	case n > 0:
		l.small.Replace(l.small.Seek(index), l.small.Seek(index+n))
	}
}

// Pop shows the element at an end to take, and removes it if that returns true.
func (l *List) Pop(end End, take func(element []byte) bool) {
	if l.large != nil {
		if l.large.pop(end, &l.digits, take) {
			l.repack()
		}
		return
	}
	from, to := endElement(&l.small.Run, end)
	if element, _ := l.small.Text(from, &l.digits); take(element) {
		l.small.Splice(from, to, 0, 0)
	}
}

// endElement returns the places before and after the element at an end of a run.
func endElement(r *packed.Run, end End) (from, to packed.Cursor) {
	if end == Head {
		return from, r.Next(from)
	}
	return r.Back(r.End(), 1), r.End()
}

// Remove deletes up to limit elements equal to value, those nearest to an end,
// and returns their number.
func (l *List) Remove(value []byte, limit int, from End) int {
	var it packed.Item
	if it.Set(value); l.large != nil {
		removed := l.large.remove(&it, limit, from)
		if removed > 0 {
			l.repack()
		}
		return removed
	}
	skipped, n := planRemoval(&l.small.Run, &it, limit, from)
	if n > 0 {
		l.small.Remove(&it, skipped, n)
	}
	return n
}

// planRemoval returns how many occurrences of an element a run is to lose, and how many come before those.
func planRemoval(r *packed.Run, it *packed.Item, limit int, from End) (skipped, n int) {
	if from == Head {
		return 0, r.Count(it, limit)
	}
	total := r.Count(it, math.MaxInt)
	return max(total-limit, 0), min(total, limit)
}

// packedLimits decodes list-max-listpack-size: a count, or if negative a size
// from 4 kB (-1) to 64 kB (-5).
func (l *List) packedLimits() (elements, bytes int) {
	setting := l.limits.ListMaxListpackSize
	if setting >= 0 {
		return max(setting, 1), chunkBytes
	}
	return math.MaxInt, 2 << 10 << -max(setting, -5)
}

func (l *List) staysPackedWith(elements, payloadBytes int) bool {
	maxElements, maxBytes := l.packedLimits()
	elements += l.small.Len()
	return elements <= maxElements && weight(len(l.small.Payloads)+payloadBytes, elements) <= maxBytes
}

// unpack makes the list large, unless it is.
func (l *List) unpack() *chain {
	if l.large == nil {
		l.large = new(chain)
		l.large.append(&l.small.Run)
	}
	return l.large
}

// repack packs a large list that has shrunk to half of the limits. The margin
// keeps a list that hovers around a limit from converting back and forth.
func (l *List) repack() {
	large, length := l.large, l.large.tree.Len()
	if maxElements, maxBytes := l.packedLimits(); weight(large.payloadBytes, length) > maxBytes/2 || length > maxElements/2 {
		return
	}
	l.large = nil
	l.small.Load(nil)
	tags, payloads := l.small.Splice(packed.Cursor{}, packed.Cursor{}, length, large.payloadBytes)
	for len(tags) > 0 {
		_, c, _ := large.tree.Locate(length - len(tags))
		tags, payloads = tags[copy(tags, c.tags.bytes()):], payloads[copy(payloads, c.payloads.bytes()):]
	}
}
