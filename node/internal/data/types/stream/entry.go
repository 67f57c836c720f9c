package stream

import (
	"encoding/binary"
	"iter"
)

// Entry is a view of one entry. It stays valid whatever happens to the stream,
// because the bytes of an entry are never rewritten.
type Entry struct {
	ID ID

	pairs  int
	names  []byte // the field names, each after its length
	values []byte // likewise the values
}

// Len returns the number of field-value pairs.
func (e Entry) Len() int { return e.pairs }

// Pairs yields each field and its value, in the order in which they were added.
func (e Entry) Pairs() iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) {
		names, values := e.names, e.values
		for range e.pairs {
			var field, value []byte
			field, names = cutString(names)
			value, values = cutString(values)
			if !yield(field, value) {
				return
			}
		}
	}
}

func appendString(dst, s []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}

func cutString(b []byte) (s, rest []byte) {
	n, b := cutUvarint(b)
	return b[:n:n], b[n:]
}

func cutUvarint(b []byte) (n uint64, rest []byte) {
	if b[0] < 0x80 {
		return uint64(b[0]), b[1:]
	}
	n, size := binary.Uvarint(b)
	return n, b[size:]
}
