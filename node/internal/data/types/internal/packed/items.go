package packed

import "math/rand/v2"

// Items is a Buffer whose body is a Run: the payloads, and then the tags. A type
// decides how many items make one of its elements, which is the stride.
type Items struct {
	Run
	buffer  Buffer
	drawn   bool    // Random has been called since the last change
	offsets []int32 // of the elements, for its further calls
}

// Load borrows the result of an earlier call of Bytes, or nothing.
func (s *Items) Load(bytes []byte) {
	s.buffer.Load(bytes)
	s.changed()
}

func (s *Items) changed() {
	body := s.buffer.Body()
	tagsAt := len(body) - s.buffer.count
	s.Payloads, s.Tags, s.drawn = body[:tagsAt], body[tagsAt:], false
}

// EditInPlace lets changes go to the borrowed bytes, up to their capacity.
func (s *Items) EditInPlace() { s.buffer.EditInPlace() }

// SetLayout sets the layout that the next change stores.
func (s *Items) SetLayout(layout Layout) { s.buffer.SetLayout(layout) }

// Bytes returns the stored form.
func (s *Items) Bytes() []byte { return s.buffer.bytes }

// Len returns the number of items.
func (s *Items) Len() int { return len(s.Tags) }

// Fits reports whether so many more bytes of text would stay within MaxBytes.
func (s *Items) Fits(textBytes int) bool { return len(s.buffer.bytes)+textBytes < MaxBytes }

// Splice replaces the items between two places with room for others, for the caller to fill.
func (s *Items) Splice(from, to Cursor, items, payloadBytes int) (tags, payloads []byte) {
	b, tagsAt := &s.buffer, len(s.Payloads)
	shift, delta := payloadBytes-(to.At-from.At), items-(to.Index-from.Index)
	old := b.Body()
	// Three parts are kept: the payloads before, those after with the tags before, and the tags after.
	middle, last := old[to.At:tagsAt+from.Index], old[tagsAt+to.Index:]
	body, inPlace := b.resize(len(old)+shift+delta, delta)
	if !inPlace {
		copy(body, old[:from.At])
	}
	if shift < 0 {
		copy(body[to.At+shift:], middle)
	}
	if !inPlace || shift+delta != 0 {
		copy(body[len(body)-len(last):], last)
	}
	if shift > 0 || shift == 0 && !inPlace {
		copy(body[to.At+shift:], middle)
	}
	tagsAt += shift
	s.Payloads, s.Tags, s.drawn = body[:tagsAt], body[tagsAt:], false
	return body[tagsAt+from.Index:][:items], body[from.At:][:payloadBytes]
}

// Replace puts items in the place of those between two places. They must not point into s.
func (s *Items) Replace(from, to Cursor, items ...*Item) {
	size := 0
	for _, it := range items {
		size += it.size
	}
	tags, payloads := s.Splice(from, to, len(items), size)
	for i, it := range items {
		tags[i] = it.tag
		it.Write(payloads)
		payloads = payloads[it.size:]
	}
}

// Remove deletes n occurrences of an item, after skipping some.
func (s *Items) Remove(it *Item, skipped, n int) {
	s.buffer.Edit()
	s.changed()
	s.Splice(s.Run.Remove(it, skipped, n), s.End(), 0, 0)
}

// Random returns the place of a uniformly chosen element. There must be one. Many
// calls without a change between them take constant time each.
func (s *Items) Random(stride int) Cursor {
	element := rand.IntN(s.Len() / stride)
	if !s.drawn {
		if s.drawn, s.offsets = true, s.offsets[:0]; cap(s.offsets) > maxRetainedBytes/4 {
			s.offsets = nil
		}
		return s.Seek(element * stride)
	}
	if len(s.offsets) == 0 {
		for c := (Cursor{}); c.Index < s.Len(); c = s.Skip(c, stride) {
			s.offsets = append(s.offsets, int32(c.At))
		}
	}
	return Cursor{element * stride, int(s.offsets[element])}
}

// Sample visits the places of n distinct elements chosen uniformly, or of all if there are fewer.
func (s *Items) Sample(n, stride int, visit func(Cursor)) {
	var c Cursor
	Choose(n, s.Len()/stride, func(element int) {
		c = s.Skip(c, element*stride-c.Index)
		visit(c)
	})
}
