// Package packed holds the byte layouts of small collections. They live only
// in memory, so they may change from one version to the next.
package packed

import (
	"encoding/binary"
	"slices"
)

const (
	// MaxBytes bounds a packed collection however high the settings are.
	MaxBytes = 1 << 30

	headerBytes = 5 // a layout byte and a 32-bit count
	// A handle outlives the collections it visits, so it drops a larger buffer.
	maxRetainedBytes = 128 << 10
)

// Buffer is a counted run of bytes that starts out borrowed and moves to
// reusable memory of its own at the first change. The zero Buffer is empty.
type Buffer struct {
	body   []byte
	count  int
	layout byte
	bytes  []byte // the header and the body
	own    []byte
	owned  bool
}

// Load borrows the result of an earlier call of Bytes, or nothing.
func (b *Buffer) Load(bytes []byte) {
	if cap(b.own) > maxRetainedBytes {
		b.own = nil
	}
	b.bytes, b.owned = bytes, false
	if len(bytes) == 0 {
		b.body, b.count, b.layout = nil, 0, 0
		return
	}
	b.layout, b.count, b.body = bytes[0], int(binary.LittleEndian.Uint32(bytes[1:])), bytes[headerBytes:]
}

// Bytes returns the stored form.
func (b *Buffer) Bytes() []byte { return b.bytes }

// Body returns the elements' bytes, for reading only.
func (b *Buffer) Body() []byte { return b.body }

// Len returns the number of elements.
func (b *Buffer) Len() int { return b.count }

// Layout returns the byte by which a type with several layouts tells them
// apart. It starts as zero.
func (b *Buffer) Layout() byte { return b.layout }

// SetLayout sets the layout that the next Splice stores.
func (b *Buffer) SetLayout(layout byte) { b.layout = layout }

// Splice replaces Body()[from:to] with size bytes, which it returns for the
// caller to fill, and adds delta to the count.
func (b *Buffer) Splice(from, to, size, delta int) []byte {
	old := b.body
	total := headerBytes + len(old) - (to - from) + size
	inPlace := b.owned && total <= cap(b.own)
	if total > cap(b.own) {
		b.own = slices.Grow([]byte(nil), total+total/2)
	}
	b.bytes, b.owned = b.own[:total], true
	b.body = b.bytes[headerBytes:]
	if !inPlace {
		copy(b.body, old[:from])
	}
	if !inPlace || from+size != to {
		copy(b.body[from+size:], old[to:])
	}
	b.count += delta
	b.bytes[0] = b.layout
	binary.LittleEndian.PutUint32(b.bytes[1:], uint32(b.count))
	return b.body[from : from+size]
}

// Edit returns the body for changing in place.
func (b *Buffer) Edit() []byte {
	b.Splice(0, 0, 0, 0)
	return b.body
}
