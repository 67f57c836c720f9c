package packed

// Builder makes a Run from start to end, which is quicker than changing Items one by one.
type Builder struct {
	Run
	// seen has a bit for the hash of each key, so most new keys need no search.
	seen [256]uint64
}

// Reset empties the builder.
func (b *Builder) Reset() {
	if cap(b.Payloads)+cap(b.Tags) > maxRetainedBytes {
		b.Run = Run{}
	}
	b.Payloads, b.Tags = b.Payloads[:0], b.Tags[:0]
	clear(b.seen[:])
}

// Fits reports whether so many more bytes of text would stay within MaxBytes.
func (b *Builder) Fits(textBytes int) bool { return len(b.Payloads)+len(b.Tags)+textBytes < MaxBytes }

// Add appends an item.
func (b *Builder) Add(it *Item) { b.Payloads, b.Tags = it.appendTo(b.Payloads), append(b.Tags, it.tag) }

// AddKey appends the first item of an element of stride items, unless another starts
// with the same. It reports whether it has.
func (b *Builder) AddKey(key []byte, stride int) bool {
	var it Item
	it.Set(key)
	hash := Hash(key)
	word, bit := &b.seen[uint8(hash)], uint64(1)<<(hash>>58)
	if *word&bit != 0 {
		if _, found := b.Find(Cursor{}, stride, &it); found {
			return false
		}
	}
	*word |= bit
	b.Add(&it)
	return true
}

// Assign gives s a copy of a run, in place of all that it has.
func (s *Items) Assign(r *Run) {
	s.Load(nil)
	tags, payloads := s.Splice(Cursor{}, Cursor{}, len(r.Tags), len(r.Payloads))
	copy(tags, r.Tags)
	copy(payloads, r.Payloads)
}
