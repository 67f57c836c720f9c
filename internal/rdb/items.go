package rdb

import "github.com/slotd/slotd/internal/number"

// items are the elements of one packed string: a listpack or an older form.
type items struct {
	list   [][]byte
	digits []byte // backs the elements that were stored as integers
}

func (it *items) reset() { it.list, it.digits = it.list[:0], it.digits[:0] }

func (it *items) add(element []byte) { it.list = append(it.list, element) }

func (it *items) addInt(n int64) {
	start := len(it.digits)
	if uint64(n) < 10 {
		it.digits = append(it.digits, '0'+byte(n))
	} else {
		var digits number.Digits
		it.digits = append(it.digits, digits.Format(n)...)
	}
	it.add(it.digits[start:len(it.digits):len(it.digits)])
}

// cursor walks a packed string. Reading past its end gives nothing, and leaves
// it where atTerminator is false.
type cursor struct {
	rest []byte
}

func (c *cursor) take(n int64) []byte {
	if n > int64(len(c.rest)) {
		c.rest = nil
		return nil
	}
	p := c.rest[:n:n]
	c.rest = c.rest[n:]
	return p
}

func (c *cursor) signed(size int64) int64 { return signedLittleEndian(c.take(size)) }

// unsigned reads a little-endian integer of at most four bytes.
func (c *cursor) unsigned(size int64) int64 { return c.signed(size) & (1<<(8*size) - 1) }

// more reports whether anything but the terminator comes next.
func (c *cursor) more() bool { return len(c.rest) > 0 && c.rest[0] != terminator }

// atTerminator reports whether the terminator, and only that, is left.
func (c *cursor) atTerminator() bool { return len(c.rest) == 1 && c.rest[0] == terminator }

const (
	terminator = 0xFF
	// countUnknown is the count in a header when the real one does not fit.
	countUnknown = 0xFFFF
)
