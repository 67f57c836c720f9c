package rdb

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"

	"github.com/slotd/slotd/internal/number"
)

// A listpack is its size (4 bytes), its count (2), the entries and a terminator.
// An entry is an encoding byte, its data, and its own size written backwards.
const (
	listpackHeaderBytes = 6

	listpackString6  = 0x80 // below it, the byte is the integer itself
	listpackInt13    = 0xC0
	listpackString12 = 0xE0
	listpackString32 = 0xF0
	listpackInt16    = 0xF1
	listpackInt24    = 0xF2
	listpackInt32    = 0xF3
	listpackInt64    = 0xF4
)

var errListpack = errors.New("a listpack is corrupt")

func (it *items) splitListpack(blob []byte) error {
	c := cursor{blob}
	size, count := c.unsigned(4), c.unsigned(2)
	for c.more() {
		before := len(c.rest)
		first := int64(c.rest[0])
		switch c.rest = c.rest[1:]; {
		case first < listpackString6:
			it.addInt(first)
		case first < listpackInt13:
			it.add(c.take(first - listpackString6))
		case first < listpackString12:
			it.addInt((first<<8 | c.unsigned(1)) << 51 >> 51)
		case first < listpackString32:
			it.add(c.take((first-listpackString12)<<8 | c.unsigned(1)))
		case first == listpackString32:
			it.add(c.take(c.unsigned(4)))
		case first <= listpackInt32:
			it.addInt(c.signed(first - listpackInt16 + 2))
		case first == listpackInt64:
			it.addInt(c.signed(8))
		default:
			return errListpack
		}
		c.take(int64(backSizeBytes(before - len(c.rest))))
	}
	if !c.atTerminator() || size != int64(len(blob)) || count != countUnknown && count != int64(len(it.list)) {
		return errListpack
	}
	return nil
}

// backSizeBytes returns how many seven-bit groups follow an entry of that size.
// Past the first, the format moves to the next width one value early.
func backSizeBytes(size int) int {
	if size <= 127 {
		return 1
	}
	return (bits.Len(uint(size+1)) + 6) / 7
}

// listpackBuilder makes one listpack at a time.
type listpackBuilder struct {
	buf   []byte
	count int
	// long has the elements that are not copied into buf.
	long      []longElement
	longBytes int
}

type longElement struct {
	at    int // its place in buf
	bytes []byte
}

func (b *listpackBuilder) size() int { return len(b.buf) + b.longBytes }

// pieces yields a finished listpack with its long elements.
func (b *listpackBuilder) pieces(yield func([]byte) bool) {
	all := func(part []byte) bool {
		for piece := range slices.Chunk(part, pieceBytes) {
			if !yield(piece) {
				return false
			}
		}
		return true
	}
	done := 0
	for _, element := range b.long {
		if !all(b.buf[done:element.at]) || !all(element.bytes) {
			return
		}
		done = element.at
	}
	all(b.buf[done:])
}

func (b *listpackBuilder) reset() {
	b.buf, b.count = append(b.buf[:0], make([]byte, listpackHeaderBytes)...), 0
	b.long, b.longBytes = nil, 0
}

func (b *listpackBuilder) addInt(n int64) {
	start := b.size()
	switch {
	case n >= 0 && n < listpackString6:
		b.buf = append(b.buf, byte(n))
	case n == n<<51>>51:
		b.buf = append(b.buf, listpackInt13|byte(n>>8)&0x1F, byte(n))
	case n == int64(int16(n)):
		b.buf = append(b.buf, listpackInt16, byte(n), byte(n>>8))
	case n == n<<40>>40:
		b.buf = append(b.buf, listpackInt24, byte(n), byte(n>>8), byte(n>>16))
	case n == int64(int32(n)):
		b.buf = binary.LittleEndian.AppendUint32(append(b.buf, listpackInt32), uint32(n))
	default:
		b.buf = binary.LittleEndian.AppendUint64(append(b.buf, listpackInt64), uint64(n))
	}
	b.endEntry(start)
}

func (b *listpackBuilder) add(element []byte) {
	if n, ok := number.ParseInt(element); ok {
		b.addInt(n)
		return
	}
	start := b.size()
	switch n := len(element); {
	case n < 1<<6:
		b.buf = append(b.buf, listpackString6|byte(n))
	case n < 1<<12:
		b.buf = append(b.buf, listpackString12|byte(n>>8), byte(n))
	default:
		b.buf = binary.LittleEndian.AppendUint32(append(b.buf, listpackString32), uint32(n))
	}
	if len(element) < pieceBytes {
		b.buf = append(b.buf, element...)
	} else {
		b.long, b.longBytes = append(b.long, longElement{len(b.buf), element}), b.longBytes+len(element)
	}
	b.endEntry(start)
}

func (b *listpackBuilder) endEntry(start int) {
	size := b.size() - start
	groups := backSizeBytes(size)
	b.buf = append(b.buf, byte(size>>(7*(groups-1))))
	for group := groups - 2; group >= 0; group-- {
		b.buf = append(b.buf, byte(size>>(7*group))|0x80)
	}
	b.count++
}

// finish returns the listpack, less its long elements.
func (b *listpackBuilder) finish() []byte {
	b.buf = append(b.buf, terminator)
	binary.LittleEndian.PutUint32(b.buf, uint32(b.size()))
	binary.LittleEndian.PutUint16(b.buf[4:], uint16(min(b.count, countUnknown)))
	return b.buf
}
