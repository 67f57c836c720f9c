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
	small  packed.Buffer
	large  *chain
	digits digits
}

// Load implements types.Collection.
func (l *List) Load(v types.Value, limits *types.Limits) {
	l.limits = limits
	l.small.Load(v.Bytes)
	l.large, _ = v.Object.(*chain)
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
	var e element
	e.encode(value)
	l.unpackFor(1, e.size)
	if l.large != nil {
		e.write(l.large.insert(index, e.size))
		return
	}
	at := l.packedRun().offset(index, l.Len())
	e.write(l.small.Splice(at, at, e.size, 1))
}

// Set replaces the element at an index.
func (l *List) Set(index int, value []byte) {
	var e element
	e.encode(value)
	if l.large == nil {
		from := l.packedRun().offset(index, l.Len())
		to := l.packedRun().after(from)
		if l.unpackFor(0, e.size-(to-from)); l.large == nil {
			e.write(l.small.Splice(from, to, e.size, 0))
			return
		}
	}
	l.large.delete(index, 1)
	e.write(l.large.insert(index, e.size))
	l.repack()
}

// Drop removes n elements at an end.
func (l *List) Drop(end End, n int) {
	index := 0
	if end == Tail {
		index = l.Len() - n
	}
	if l.large != nil {
		l.large.delete(index, n)
		l.repack()
		return
	}
	r := l.packedRun()
	l.small.Splice(r.offset(index, l.Len()), r.offset(index+n, l.Len()), 0, -n)
}

// Remove deletes up to limit elements equal to value, those nearest to an end,
// and returns their number.
func (l *List) Remove(value []byte, limit int, from End) int {
	var e element
	e.encode(value)
	if l.large != nil {
		removed := l.large.remove(&e, limit, from)
		if removed > 0 {
			l.repack()
		}
		return removed
	}
	total := l.packedRun().occurrences(&e)
	n := min(total, limit)
	if n > 0 {
		r := run(l.small.Edit())
		l.small.Splice(r.remove(&e, n, total, from), len(r), 0, -n)
	}
	return n
}

func (l *List) packedRun() run { return l.small.Body() }

// packedLimits decodes list-max-listpack-size: a count, or if negative a size
// from 4 kB (-1) to 64 kB (-5).
func (l *List) packedLimits() (elements, bytes int) {
	setting := l.limits.ListMaxListpackSize
	if setting >= 0 {
		return max(setting, 1), chunkBytes
	}
	return math.MaxInt, 2 << 10 << -max(setting, -5)
}

// unpackFor makes the list large if it cannot stay packed after growing.
func (l *List) unpackFor(elements, bytes int) {
	if l.large != nil {
		return
	}
	r := l.packedRun()
	if maxElements, maxBytes := l.packedLimits(); l.Len()+elements <= maxElements && len(r)+bytes <= maxBytes {
		return
	}
	l.large = new(chain)
	for at := 0; at < len(r); {
		next := r.after(at)
		copy(l.large.insert(l.Len(), next-at), r[at:next])
		at = next
	}
}

// repack packs a large list that has shrunk to half of the limits. The margin
// keeps a list that hovers around a limit from converting back and forth.
func (l *List) repack() {
	large := l.large
	if maxElements, maxBytes := l.packedLimits(); large.elementBytes > maxBytes/2 || l.Len() > maxElements/2 {
		return
	}
	l.large = nil
	l.small.Load(nil)
	room := l.small.Splice(0, 0, large.elementBytes, large.tree.Len())
	for index := 0; index < large.tree.Len(); {
		_, c, _ := large.tree.Locate(index)
		room = room[copy(room, c.run()):]
		index += c.count
	}
}
