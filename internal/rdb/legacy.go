package rdb

import (
	"errors"
	"math/bits"
)

// The packed forms that came before the listpack. They are read, not written.

var (
	errZiplist = errors.New("a ziplist is corrupt")
	errZipmap  = errors.New("a zipmap is corrupt")
	errIntset  = errors.New("an intset is corrupt")
)

// longSize, as a one-byte size in a ziplist or zipmap, says that four follow.
const longSize = 254

func (c *cursor) shortOrLongSize() int64 {
	if size := c.unsigned(1); size != longSize {
		return size
	}
	return c.unsigned(4)
}

// A ziplist is its size (4 bytes), the offset of its last entry (4), its count
// (2), the entries and a terminator. An entry is the size of the one before it,
// an encoding byte and the data.
func (it *items) splitZiplist(blob []byte) error {
	c := cursor{blob}
	size, _, count := c.unsigned(4), c.unsigned(4), c.unsigned(2)
	for c.more() {
		c.shortOrLongSize()
		switch first := c.unsigned(1); {
		case first < 0x40:
			it.add(c.take(first))
		case first < 0x80:
			it.add(c.take((first-0x40)<<8 | c.unsigned(1)))
		case first == 0x80:
			it.add(c.take(int64(bits.ReverseBytes32(uint32(c.unsigned(4))))))
		case first == 0xC0:
			it.addInt(c.signed(2))
		case first == 0xD0:
			it.addInt(c.signed(4))
		case first == 0xE0:
			it.addInt(c.signed(8))
		case first == 0xF0:
			it.addInt(c.signed(3))
		case first == 0xFE:
			it.addInt(c.signed(1))
		case first > 0xF0 && first < 0xFE:
			it.addInt(first - 0xF1)
		default:
			return errZiplist
		}
	}
	if !c.atTerminator() || size != int64(len(blob)) || count != countUnknown && count != int64(len(it.list)) {
		return errZiplist
	}
	return nil
}

// A zipmap is its count (1 byte), the pairs and a terminator. A pair is the
// field's size, the field, the value's size, a count of unused bytes, the value
// and those bytes.
func (it *items) splitZipmap(blob []byte) error {
	c := cursor{blob}
	count := c.unsigned(1)
	for c.more() {
		it.add(c.take(c.shortOrLongSize()))
		size, unused := c.shortOrLongSize(), c.unsigned(1)
		it.add(c.take(size))
		c.take(unused)
	}
	if !c.atTerminator() || count < longSize && 2*count != int64(len(it.list)) {
		return errZipmap
	}
	return nil
}

// An intset is the width of its integers (4 bytes), their count (4), and the
// integers.
func (it *items) splitIntset(blob []byte) error {
	c := cursor{blob}
	width, count := c.unsigned(4), c.unsigned(4)
	if width != 2 && width != 4 && width != 8 || 8+width*count != int64(len(blob)) {
		return errIntset
	}
	for range count {
		it.addInt(c.signed(width))
	}
	return nil
}
