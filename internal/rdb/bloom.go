package rdb

// A Bloom filter is written as a module's value, so that other readers can name
// it and step over it. It is a series of chunks, each a number and a string.

// bloomModuleID is the name "slotd-blm", and version 1 in the low ten bits.
const bloomModuleID = 0xB25A2D77E6E59801

// The codes that introduce the fields of a module's value.
const (
	fieldEnd      = 0
	fieldUnsigned = 2
	fieldString   = 5
)

// Chunks writes a Bloom filter.
func (w *Writer) Chunks(chunks func(yield func(number int64, data []byte) bool)) {
	w.length(bloomModuleID)
	for number, data := range chunks {
		w.length(fieldUnsigned)
		w.length(uint64(number))
		w.length(fieldString)
		if w.String(data); w.err != nil {
			return
		}
	}
	w.length(fieldEnd)
}

// ReadChunks reads the current value, a Bloom filter.
func (r *Reader) ReadChunks(add func(number int64, data []byte) error) error {
	r.unread = false
	in := &r.in
	expect := func(field, want uint64) {
		if field != want {
			in.failf("a Bloom filter has a field of type %d in place of %d", field, want)
		}
	}
	// There is at least one chunk, the header.
	for field, first := in.length(), true; in.err == nil && (first || field != fieldEnd); field, first = in.length(), false {
		expect(field, fieldUnsigned)
		number := in.length()
		expect(in.length(), fieldString)
		if data := in.string(); in.err == nil {
			in.fail(add(int64(number), data))
		}
	}
	return in.err
}
