// Package resp encodes and decodes the Redis protocol, versions 2 and 3.
//
// A server uses Parser and Writer, which work on buffers and do not allocate.
// A client uses AppendCommand and Reader.
package resp

import (
	"github.com/slotd/slotd/internal/number"
)

// Writer appends replies to a buffer. Where RESP2 lacks a type, it writes what
// Redis writes in its place. The zero value is an empty RESP2 writer.
type Writer struct {
	buf                 []byte
	overflowed, refused bool
	// RESP3 selects the protocol of the replies that follow.
	RESP3 bool
	// Admit, if set, is asked before the Writer takes more memory to reach a
	// length. Once it has refused, writes are dropped until Reset.
	Admit func(length int) bool

	sealed      [][]byte // the pieces before buf
	sealedBytes int
}

// OK writes the status +OK.
func (w *Writer) OK() {
	if w.reserve(0) {
		w.buf = append(w.buf, "+OK\r\n"...)
	}
}

// Simple writes a status reply.
func (w *Writer) Simple(text string) { w.line('+', text) }

// Error writes an error reply. The text starts with its code, such as "ERR".
func (w *Writer) Error(text string) { w.line('-', text) }

// line replaces line breaks, so that a client's bytes quoted in the text cannot forge a reply.
func (w *Writer) line(marker byte, text string) {
	if !w.reserve(len(text)) {
		return
	}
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
func (w *Writer) Int(n int) { w.Int64(int64(n)) }

// Int64 writes an integer.
func (w *Writer) Int64(n int64) {
	if w.reserve(0) {
		w.buf = appendHeader(w.buf, ':', n)
	}
}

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
		w.line('#', "t")
	default:
		w.line('#', "f")
	}
}

// Bulk writes a binary-safe string.
func (w *Writer) Bulk(b []byte) {
	if w.hasRoom(len(b)) {
		w.buf = AppendBulk(w.buf, b)
	} else {
		spillString(w, '$', "", b)
	}
}

// BulkString writes a binary-safe string.
func (w *Writer) BulkString(s string) {
	if w.hasRoom(len(s)) {
		w.buf = AppendBulk(w.buf, s)
	} else {
		spillString(w, '$', "", s)
	}
}

// BulkHeader starts a string whose bytes and line end the caller sends.
func (w *Writer) BulkHeader(length int) {
	if w.reserve(0) {
		w.buf = appendHeader(w.buf, '$', int64(length))
	}
}

// BulkInt writes an integer as a string.
func (w *Writer) BulkInt(n int64) {
	var digits number.Digits
	w.Bulk(digits.Format(n))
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
	} else if w.reserve(0) {
		w.buf = append(number.AppendFloat(append(w.buf, ','), f), '\r', '\n')
	}
}

// DoubleText is Double for a float that is formatted already.
func (w *Writer) DoubleText(text []byte) {
	if !w.RESP3 {
		w.Bulk(text)
	} else if w.reserve(len(text)) {
		w.buf = append(append(append(w.buf, ','), text...), '\r', '\n')
	}
}

// Verbatim writes text meant for people, which is a string in RESP2.
func (w *Writer) Verbatim(text string) {
	if w.RESP3 {
		spillString(w, '=', "txt:", text)
	} else {
		w.BulkString(text)
	}
}

// Null writes the absence of a string.
func (w *Writer) Null() { w.null("$-1\r\n") }

// NullArray writes the absence of an array.
func (w *Writer) NullArray() { w.null("*-1\r\n") }

func (w *Writer) null(resp2 string) {
	if !w.hasRoom(0) && (!w.admit(framingBytes) || !w.reserve(0)) {
		return
	}
	if w.RESP3 {
		w.buf = append(w.buf, "_\r\n"...)
	} else {
		w.buf = append(w.buf, resp2...)
	}
}

// Array starts an array of n elements.
func (w *Writer) Array(n int) { w.aggregate('*', n) }

// Map starts a map of n pairs, which is a flat array in RESP2.
func (w *Writer) Map(n int) { w.aggregate('%', n) }

// Set starts a set of n elements, which is an array in RESP2.
func (w *Writer) Set(n int) { w.aggregate('~', n) }

// Push starts an out-of-band message of n elements, which is an array in RESP2.
func (w *Writer) Push(n int) { w.aggregate('>', n) }

func (w *Writer) aggregate(marker byte, n int) {
	if w.reserve(0) {
		w.buf = w.appendAggregate(w.buf, marker, n)
	}
}

// ArrayAt makes an array of the n elements written since Len returned start.
// It serves replies whose length is not known beforehand.
func (w *Writer) ArrayAt(start, n int) { w.insertAggregate(start, '*', n) }

// MapAt is ArrayAt for a map of n pairs.
func (w *Writer) MapAt(start, n int) { w.insertAggregate(start, '%', n) }

// SetAt is ArrayAt for a set.
func (w *Writer) SetAt(start, n int) { w.insertAggregate(start, '~', n) }

func (w *Writer) insertAggregate(start int, marker byte, n int) {
	var header [24]byte
	w.InsertAt(start, w.appendAggregate(header[:0], marker, n))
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
