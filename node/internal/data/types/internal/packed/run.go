package packed

import (
	"bytes"
	"encoding/binary"
)

// Run is a view of a sequence of items. The tags lie apart from the payloads, so it
// reads in either direction, and passing an item never waits for the one before.
type Run struct {
	Payloads, Tags []byte
}

// Cursor is the place of an item in a Run, or the run's end. The zero Cursor is its start.
type Cursor struct {
	Index int // among the tags
	At    int // among the payloads
}

// After returns the next place, given the item at this one.
func (c Cursor) After(it *Item) Cursor { return Cursor{c.Index + 1, c.At + it.size} }

// End returns the place after the last item.
func (r *Run) End() Cursor { return Cursor{len(r.Tags), len(r.Payloads)} }

// Seek returns the place of an index, coming from the nearer end.
func (r *Run) Seek(index int) Cursor {
	if index <= len(r.Tags)/2 {
		return r.Skip(Cursor{}, index)
	}
	return r.Back(r.End(), len(r.Tags)-index)
}

// Skip returns the place n items on.
func (r *Run) Skip(c Cursor, n int) Cursor {
	at := c.At
	for _, tag := range r.Tags[c.Index:][:n] {
		if at += int(payloadSizes[tag]); tag >= tagMedium {
			_, size := longText(tag, r.Payloads[at:])
			at += size
		}
	}
	return Cursor{c.Index + n, at}
}

// Next is Skip for one item.
func (r *Run) Next(c Cursor) Cursor {
	if tag := r.Tags[c.Index]; tag < tagMedium {
		return Cursor{c.Index + 1, c.At + int(payloadSizes[tag])}
	}
	return r.Skip(c, 1)
}

// Back returns the place n items back.
func (r *Run) Back(c Cursor, n int) Cursor {
	at, tags := c.At, r.Tags[c.Index-n:c.Index]
	for i := len(tags) - 1; i >= 0; i-- {
		switch tag := tags[i]; {
		case tag < tagMedium:
			at -= int(payloadSizes[tag])
		case tag < tagLong:
			at -= int(tag-tagMedium)<<8 + int(r.Payloads[at-1]) + 2
		default:
			at -= int(binary.LittleEndian.Uint32(r.Payloads[at-4:])) + 8
		}
	}
	return Cursor{c.Index - n, at}
}

// Text returns an item and the place after it. The text of an integer lies in digits.
func (r *Run) Text(c Cursor, digits *Digits) ([]byte, Cursor) {
	text, size := Decode(r.Tags[c.Index], r.Payloads[c.At:], digits)
	return text, Cursor{c.Index + 1, c.At + size}
}

// Forward yields n items from a place on, and reports whether yield wanted them all.
func (r *Run) Forward(c Cursor, n int, digits *Digits, yield func([]byte) bool) bool {
	payloads := r.Payloads[c.At:]
	for _, tag := range r.Tags[c.Index:][:n] {
		var text []byte
		size := int(tag)
		if tag < tagTiny {
			text = payloads[:size:size]
		} else {
			text, size = Decode(tag, payloads, digits)
		}
		if payloads = payloads[size:]; !yield(text) {
			return false
		}
	}
	return true
}

// Backward is Forward for the n items before a place, the nearest first.
func (r *Run) Backward(c Cursor, n int, digits *Digits, yield func([]byte) bool) bool {
	for range n {
		c = r.Back(c, 1)
		if text, _ := Decode(r.Tags[c.Index], r.Payloads[c.At:], digits); !yield(text) {
			return false
		}
	}
	return true
}

// Number returns an item that SetInt made, or else the text of one that Raw made,
// which must have from 1 to 127 bytes. It also returns the place after the item.
func (r *Run) Number(c Cursor) (n int64, raw []byte, next Cursor) {
	tag := r.Tags[c.Index]
	next = Cursor{c.Index + 1, c.At + int(payloadSizes[tag])}
	if isInteger(tag) {
		return decodeInt(tag, r.Payloads[c.At:]), nil, next
	}
	return 0, r.Payloads[c.At:next.At], next
}

// Is reports whether the item at a place is the given one.
func (r *Run) Is(c Cursor, it *Item) bool {
	return r.Tags[c.Index] == it.tag && it.startsPayload(r.Payloads[c.At:])
}

// Find looks for an item at a place and at every stride-th after it, and returns
// where it is, or the end.
func (r *Run) Find(from Cursor, stride int, it *Item) (_ Cursor, found bool) {
	if it.size == 0 || it.tag >= tagMedium {
		return r.findByTag(from, stride, it)
	}
	payloads, wanted, last := r.Payloads, it.tag, it.lastByte()
	at := from.At
	for i, tag := range r.Tags[from.Index:] {
		at += int(payloadSizes[tag])
		if tag == wanted {
			if payloads[at-1] == last && it.startsPayload(payloads[at-it.size:]) && i%stride == 0 {
				return Cursor{from.Index + i, at - it.size}, true
			}
		} else if tag >= tagMedium {
			_, size := longText(tag, payloads[at:])
			at += size
		}
	}
	return r.End(), false
}

func (r *Run) findByTag(from Cursor, stride int, it *Item) (_ Cursor, found bool) {
	for c := from; ; c = r.Skip(c, 1) {
		ahead := bytes.IndexByte(r.Tags[c.Index:], it.tag)
		if ahead < 0 {
			return r.End(), false
		}
		if c = r.Skip(c, ahead); (c.Index-from.Index)%stride == 0 && it.startsPayload(r.Payloads[c.At:]) {
			return c, true
		}
	}
}

// Count returns how often an item occurs, or limit if that is less.
func (r *Run) Count(it *Item, limit int) (n int) {
	for c, found := r.Find(Cursor{}, 1, it); found; c, found = r.Find(r.Skip(c, 1), 1, it) {
		if n++; n == limit {
			break
		}
	}
	return n
}

// Remove closes up n occurrences of an item, after skipping some, in a run that may be
// written. It returns where the run now ends.
func (r *Run) Remove(it *Item, skipped, n int) Cursor {
	var next Cursor
	for range skipped {
		next, _ = r.Find(next, 1, it)
		next = r.Skip(next, 1)
	}
	end := next
	keepUpTo := func(c Cursor) {
		end.Index += copy(r.Tags[end.Index:], r.Tags[next.Index:c.Index])
		end.At += copy(r.Payloads[end.At:], r.Payloads[next.At:c.At])
	}
	for range n {
		c, _ := r.Find(next, 1, it)
		keepUpTo(c)
		next = c.After(it)
	}
	keepUpTo(r.End())
	return end
}
