// Package packed holds the byte layouts of the collections that live inside a
// key's entry, where the collector never looks. They exist only in memory, so they
// may change from one version to the next.
//
// Items is the densest, and is searched from its start. Indexed spends four bytes
// on each pair to find it at once.
package packed

import (
	"encoding/binary"
	"slices"
)

const (
	// MaxBytes bounds a packed collection however high the settings are.
	MaxBytes = 1 << 30

	headerBytes = 5 // the Layout and a 32-bit count

	// A handle outlives the collections it visits, so it drops a larger buffer.
	maxRetainedBytes = 128 << 10
)

// Layout is the first byte of a packed collection, and says how to read the rest.
// A type may add layouts of its own, which cost nothing to values that have another.
type Layout byte

// The layouts that several types use.
const (
	ItemsLayout Layout = iota
	IndexedLayout
	FirstOwnLayout
)

// LayoutOf returns the layout of a stored form, which is ItemsLayout if it is empty.
func LayoutOf(bytes []byte) Layout {
	if len(bytes) == 0 {
		return ItemsLayout
	}
	return Layout(bytes[0])
}

// Buffer is a counted run of bytes that starts out borrowed. It moves to reusable
// memory of its own at the first change that it may not make in place. The zero
// Buffer is empty.
type Buffer struct {
	bytes    []byte // the header and the body
	count    int
	layout   Layout
	writable bool
	own      []byte
}

// Load borrows the result of an earlier call of Bytes, or nothing.
func (b *Buffer) Load(bytes []byte) {
	b.bytes, b.writable = bytes, false
	if len(bytes) > 0 {
		b.layout, b.count = Layout(bytes[0]), int(binary.LittleEndian.Uint32(bytes[1:]))
		return
	}
	b.count, b.layout = 0, ItemsLayout
	if cap(b.own) > maxRetainedBytes {
		b.own = nil
	}
}

// EditInPlace lets changes go to the borrowed bytes, up to their capacity.
func (b *Buffer) EditInPlace() { b.writable = true }

// Bytes returns the stored form.
func (b *Buffer) Bytes() []byte { return b.bytes }

// Body returns the elements' bytes, for reading only.
func (b *Buffer) Body() []byte { return b.bytes[min(headerBytes, len(b.bytes)):] }

// Len returns the number of elements.
func (b *Buffer) Len() int { return b.count }

// Layout returns the layout.
func (b *Buffer) Layout() Layout { return b.layout }

// SetLayout sets the layout that the next Splice stores.
func (b *Buffer) SetLayout(layout Layout) { b.layout = layout }

// Splice replaces Body()[from:to] with size bytes, which it returns for the
// caller to fill, and adds delta to the count.
func (b *Buffer) Splice(from, to, size, delta int) []byte {
	old := b.Body()
	body, inPlace := b.resize(len(old)-(to-from)+size, delta)
	if !inPlace {
		copy(body, old[:from])
	}
	if to < len(old) && (!inPlace || from+size != to) {
		copy(body[from+size:], old[to:])
	}
	return body[from:][:size]
}

// resize adds delta to the count, and returns a body of some size for writing. Unless
// that is in place, the caller copies to it what is to stay.
func (b *Buffer) resize(size, delta int) (body []byte, inPlace bool) {
	total := headerBytes + size
	if inPlace = b.writable && total <= cap(b.bytes); inPlace {
		b.bytes = b.bytes[:total]
	} else {
		if total > cap(b.own) {
			b.own = slices.Grow([]byte(nil), total+total/2)
		}
		b.bytes, b.writable = b.own[:total], true
	}
	b.count += delta
	b.bytes[0] = byte(b.layout)
	binary.LittleEndian.PutUint32(b.bytes[1:], uint32(b.count))
	return b.bytes[headerBytes:], inPlace
}

// Edit returns the body for changing in place.
func (b *Buffer) Edit() []byte {
	if !b.writable || len(b.bytes) == 0 {
		b.Splice(0, 0, 0, 0)
	}
	return b.bytes[headerBytes:]
}
