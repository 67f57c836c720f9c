package list

import (
	"encoding/binary"
	"math/bits"
	"strconv"

	"github.com/slotd/slotd/internal/number"
)

// An element has the same tag at both ends, so a run of them reads in either
// direction:
//
//	length, bytes, length                     a string of up to maxShort bytes
//	maxShort+n, n bytes, maxShort+n           an integer, little-endian
//	tagLong, length32, bytes, length32, tagLong
const (
	maxShort     = 240
	tagLong      = 255
	longOverhead = 10
)

// element is a value ready to be written. A value has only one encoding.
type element struct {
	text    []byte
	integer int64
	size    int
	tag     byte
}

// encode fills e in place: a copy of fields that have just been written stalls the processor.
func (e *element) encode(text []byte) {
	e.text, e.size, e.tag = text, len(text)+2, byte(len(text))
	if len(text) > maxShort {
		e.size, e.tag = len(text)+longOverhead, tagLong
	} else if len(text) > 1 && text[0] <= '9' {
		if n, ok := number.ParseInt(text); ok {
			width := bits.Len64(uint64(n^n>>63))/8 + 1
			e.integer, e.size, e.tag = n, width+2, byte(maxShort+width)
		}
	}
}

// write fills room, which has the element's size.
func (e *element) write(room []byte) {
	room[0], room[len(room)-1] = e.tag, e.tag
	payload := room[1 : len(room)-1]
	switch {
	case e.tag <= maxShort:
		copy(payload, e.text)
	case e.tag == tagLong:
		binary.LittleEndian.PutUint32(payload, uint32(len(e.text)))
		copy(payload[4:], e.text)
		copy(payload[4+len(e.text):], payload[:4])
	default:
		for i := range payload {
			payload[i] = byte(e.integer >> (8 * i))
		}
	}
}

// equals reports whether encoded is this element.
func (e *element) equals(encoded []byte) bool {
	switch {
	case encoded[0] != e.tag:
		return false
	case e.tag <= maxShort || e.tag == tagLong:
		return string(decode(encoded, nil)) == string(e.text)
	default:
		return decodeInteger(encoded) == e.integer
	}
}

// digits holds the text of an integer element.
type digits [20]byte

// decode returns the text of exactly one encoded element.
func decode(encoded []byte, scratch *digits) []byte {
	if encoded[0] <= maxShort {
		return encoded[1 : len(encoded)-1]
	}
	return decodeRare(encoded, scratch)
}

func decodeRare(encoded []byte, scratch *digits) []byte {
	if encoded[0] == tagLong {
		return encoded[longOverhead/2 : len(encoded)-longOverhead/2]
	}
	return strconv.AppendInt(scratch[:0], decodeInteger(encoded), 10)
}

func decodeInteger(encoded []byte) int64 {
	n := int64(int8(encoded[len(encoded)-2]))
	for i := len(encoded) - 3; i > 0; i-- {
		n = n<<8 | int64(encoded[i])
	}
	return n
}
