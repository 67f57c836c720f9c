package stream

import (
	"encoding/binary"
	"iter"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// Entry is a view of one entry. It stays valid whatever happens to the stream,
// because the bytes of an entry are never rewritten.
type Entry struct {
	ID ID

	pairs  int
	names  []byte // the field names, each after its length
	values []byte // the values, as tagged items
}

// Len returns the number of field-value pairs.
func (e Entry) Len() int { return e.pairs }

// Pairs yields each field and its value, in the order in which they were added.
// A value that is an integer is valid only until the next.
func (e Entry) Pairs() iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) {
		var digits packed.Digits
		names, values := e.names, e.values
		for range e.pairs {
			var field []byte
			field, names = cutString(names)
			value, size := packed.Decode(values[0], values[1:], &digits)
			if values = values[1+size:]; !yield(field, value) {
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
