// Package resp encodes and decodes the Redis protocol, versions 2 and 3.
//
// A server uses Parser and Writer, which work on buffers and do not allocate.
// A client uses AppendCommand and Reader.
package resp

import (
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/number"
)

// MaxBuffered is the most that a Writer holds. It stops a short request, such
// as an MGET that repeats one large key, from asking for unbounded memory.
const MaxBuffered = 1<<31 - 1

// Writer appends replies to a buffer. Where RESP2 lacks a type, it writes what
// Redis writes in its place. The zero value is an empty RESP2 writer.
type Writer struct {
	buf        []byte
	overflowed bool
	// RESP3 selects the protocol of the replies that follow.
	RESP3 bool
}

// Bytes returns what has been written. It is valid until the next write.
func (w *Writer) Bytes() []byte { return w.buf }

// Len returns the number of bytes written.
func (w *Writer) Len() int { return len(w.buf) }

// Truncate takes back all but the first n bytes.
func (w *Writer) Truncate(n int) { w.buf, w.overflowed = w.buf[:n], false }

// Reset continues writing at the end of buf, and lets go of the old buffer.
func (w *Writer) Reset(buf []byte) { w.buf, w.overflowed = buf, false }

// Overflowed reports whether a string was dropped for exceeding MaxBuffered,
// which leaves the reply unusable until it is truncated. A loop whose length
// is chosen by the client stops when this is true.
func (w *Writer) Overflowed() bool { return w.overflowed }

// Raw appends bytes that are already encoded.
func (w *Writer) Raw(encoded []byte) { w.buf = append(w.buf, encoded...) }

// OK writes the status +OK.
func (w *Writer) OK() { w.buf = append(w.buf, "+OK\r\n"...) }

// Simple writes a status reply.
func (w *Writer) Simple(text string) { w.line('+', text) }

// Error writes an error reply. The text starts with its code, such as "ERR".
func (w *Writer) Error(text string) { w.line('-', text) }

// line replaces line breaks, so that a client's bytes quoted in the text cannot forge a reply.
func (w *Writer) line(marker byte, text string) {
	w.buf = append(w.buf, marker)
	start := len(w.buf)
	w.buf = append(w.buf, text...)
	for i, b := range w.buf[start:] {
		if b == '\r' || b == '\n' {
			w.buf[start+i] = ' '
		}
	}
	w.buf = append(w.buf, '\r', '\n')
}

// Int writes an integer.
func (w *Writer) Int(n int) { w.buf = appendHeader(w.buf, ':', int64(n)) }

// Int64 writes an integer.
func (w *Writer) Int64(n int64) { w.buf = appendHeader(w.buf, ':', n) }

// Bit writes the integer 1 for true and 0 for false, in both protocols.
func (w *Writer) Bit(b bool) {
	if b {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// Bool writes a boolean, which is an integer in RESP2.
func (w *Writer) Bool(b bool) {
	switch {
	case !w.RESP3:
		w.Bit(b)
	case b:
		w.buf = append(w.buf, "#t\r\n"...)
	default:
		w.buf = append(w.buf, "#f\r\n"...)
	}
}

// Bulk writes a binary-safe string.
func (w *Writer) Bulk(b []byte) {
	if w.fits(len(b)) {
		w.buf = AppendBulk(w.buf, b)
	}
}

// BulkString writes a binary-safe string.
func (w *Writer) BulkString(s string) {
	if w.fits(len(s)) {
		w.buf = AppendBulk(w.buf, s)
	}
}

func (w *Writer) fits(n int) bool {
	if len(w.buf)+n > MaxBuffered {
		w.overflowed = true
		return false
	}
	return true
}

// BulkInt writes an integer as a string.
func (w *Writer) BulkInt(n int64) {
	var digits [20]byte
	w.Bulk(strconv.AppendInt(digits[:0], n, 10))
}

// BulkFloat writes a float as a string, in both protocols.
func (w *Writer) BulkFloat(f float64) {
	var digits [32]byte
	w.Bulk(number.AppendFloat(digits[:0], f))
}

// Double writes a float, which is a string in RESP2.
func (w *Writer) Double(f float64) {
	if !w.RESP3 {
		w.BulkFloat(f)
		return
	}
	w.buf = append(number.AppendFloat(append(w.buf, ','), f), '\r', '\n')
}

// DoubleText is Double for a float that is formatted already.
func (w *Writer) DoubleText(text []byte) {
	if !w.RESP3 {
		w.Bulk(text)
		return
	}
	w.buf = append(append(append(w.buf, ','), text...), '\r', '\n')
}

// Verbatim writes text meant for people, which is a string in RESP2.
func (w *Writer) Verbatim(text string) {
	if !w.RESP3 {
		w.BulkString(text)
		return
	}
	const format = "txt:"
	w.buf = append(appendHeader(w.buf, '=', int64(len(format)+len(text))), format...)
	w.buf = append(append(w.buf, text...), '\r', '\n')
}

// Null writes the absence of a string.
func (w *Writer) Null() { w.null("$-1\r\n") }

// NullArray writes the absence of an array.
func (w *Writer) NullArray() { w.null("*-1\r\n") }

func (w *Writer) null(resp2 string) {
	if !w.fits(len(resp2)) {
		return
	}
	if w.RESP3 {
		w.buf = append(w.buf, "_\r\n"...)
	} else {
		w.buf = append(w.buf, resp2...)
	}
}

// Array starts an array of n elements.
func (w *Writer) Array(n int) { w.buf = AppendArray(w.buf, n) }

// Map starts a map of n pairs, which is a flat array in RESP2.
func (w *Writer) Map(n int) { w.buf = w.appendAggregate(w.buf, '%', n) }

// Set starts a set of n elements, which is an array in RESP2.
func (w *Writer) Set(n int) { w.buf = w.appendAggregate(w.buf, '~', n) }

// Push starts an out-of-band message of n elements, which is an array in RESP2.
func (w *Writer) Push(n int) { w.buf = w.appendAggregate(w.buf, '>', n) }

// ArrayAt makes an array of the n elements written since Len returned start.
// It serves replies whose length is not known beforehand.
func (w *Writer) ArrayAt(start, n int) { w.insertAggregate(start, '*', n) }

// MapAt is ArrayAt for a map of n pairs.
func (w *Writer) MapAt(start, n int) { w.insertAggregate(start, '%', n) }

// SetAt is ArrayAt for a set.
func (w *Writer) SetAt(start, n int) { w.insertAggregate(start, '~', n) }

func (w *Writer) insertAggregate(start int, marker byte, n int) {
	var header [24]byte
	w.buf = slices.Insert(w.buf, start, w.appendAggregate(header[:0], marker, n)...)
}

func (w *Writer) appendAggregate(dst []byte, marker byte, n int) []byte {
	switch {
	case w.RESP3:
		return appendHeader(dst, marker, int64(n))
	case marker == '%':
		return AppendArray(dst, 2*n)
	default:
		return AppendArray(dst, n)
	}
}
