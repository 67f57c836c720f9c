package resp

import (
	"slices"
)

// A Writer's buffer grows as a slice does. That copies a long reply many times
// and leaves the copies to the collector, so a Writer with an Admit function
// goes on in pieces instead, once its first buffer is large.

const (
	// MaxBuffered is about the most that a Writer holds. It stops a short request,
	// such as an MGET that repeats one large key, from asking for unbounded memory.
	MaxBuffered = 1<<31 - 1

	maxFirstPieceBytes = 4 << 20
	pieceBytes         = 256 << 10
	// framingBytes is enough for any number, or for what surrounds a string.
	framingBytes = 40
)

// Len returns the number of bytes written.
func (w *Writer) Len() int { return w.sealedBytes + len(w.buf) }

// Bytes returns what has been written, joining any pieces. It is valid until the next write.
func (w *Writer) Bytes() []byte {
	if len(w.sealed) > 0 {
		w.buf, w.sealed, w.sealedBytes = slices.Concat(append(w.sealed, w.buf)...), nil, 0
	}
	return w.buf
}

// TakePieces removes all but the last piece of a long output, and gives them to the caller.
func (w *Writer) TakePieces() [][]byte {
	pieces := w.sealed
	w.sealed, w.sealedBytes = nil, 0
	return pieces
}

// Truncate takes back all but the first n bytes.
func (w *Writer) Truncate(n int) {
	for n < w.sealedBytes {
		last := len(w.sealed) - 1
		w.buf, w.sealed[last], w.sealed = w.sealed[last], nil, w.sealed[:last]
		w.sealedBytes -= len(w.buf)
	}
	w.buf, w.overflowed = w.buf[:n-w.sealedBytes], false
}

// Reset continues writing at the end of buf, and lets go of all that was written.
func (w *Writer) Reset(buf []byte) { *w = Writer{buf: buf, RESP3: w.RESP3, Admit: w.Admit} }

// Overflowed reports whether a string was dropped for exceeding MaxBuffered,
// which leaves the reply unusable until it is truncated.
func (w *Writer) Overflowed() bool { return w.overflowed }

// Discarding reports whether the Writer has overflowed, or Admit has refused.
// A loop that only writes, and whose length the client chooses, then stops.
func (w *Writer) Discarding() bool { return w.overflowed || w.refused }

// Raw appends bytes that are already encoded.
func (w *Writer) Raw(encoded []byte) {
	if w.hasRoom(len(encoded)) || w.admit(len(encoded)) {
		spill(w, encoded)
	}
}

// Take moves all that another Writer holds to the end of this one.
func (w *Writer) Take(from *Writer) {
	if len(from.sealed) == 0 {
		spill(w, from.buf)
		from.Truncate(0)
		return
	}
	w.seal(from.buf)
	w.sealed, w.sealedBytes = append(w.sealed, from.sealed...), w.sealedBytes+from.sealedBytes
	from.Reset(nil)
}

// InsertAt puts encoded bytes where Len once returned offset.
func (w *Writer) InsertAt(offset int, encoded []byte) {
	if offset >= w.sealedBytes {
		w.buf = slices.Insert(w.buf, offset-w.sealedBytes, encoded...)
		return
	}
	i, start := len(w.sealed), w.sealedBytes
	for start > offset {
		i--
		start -= len(w.sealed[i])
	}
	piece, cut := w.sealed[i], offset-start
	w.sealed = slices.Replace(w.sealed, i, i+1, piece[:cut:cut], slices.Clone(encoded), piece[cut:])
	w.sealedBytes += len(encoded)
}

func (w *Writer) hasRoom(n int) bool { return cap(w.buf)-len(w.buf) >= n+framingBytes }

// admit reports whether a string of n bytes may be written.
func (w *Writer) admit(n int) bool {
	if n > MaxBuffered-w.Len() {
		w.overflowed = true
		return false
	}
	return w.ask(n)
}

func (w *Writer) ask(n int) bool {
	w.refused = w.refused || w.Admit != nil && !w.Admit(w.Len()+n)
	return !w.refused
}

// reserve makes room for n bytes and their framing in one piece, unless Admit refuses.
func (w *Writer) reserve(n int) bool { return w.hasRoom(n) || w.reserveMore(n) }

func (w *Writer) reserveMore(n int) bool {
	if !w.ask(n) {
		return false
	}
	if !w.grow(n + framingBytes) {
		w.seal(make([]byte, 0, max(n+framingBytes, pieceBytes)))
	}
	return true
}

// grow makes room for n more bytes in the buffer, unless it is time for a new piece.
func (w *Writer) grow(n int) bool {
	switch needed := len(w.buf) + n; {
	case w.Admit == nil:
		w.buf = slices.Grow(w.buf, n)
	case len(w.sealed) > 0 || needed > maxFirstPieceBytes:
		return false
	default:
		w.buf = append(make([]byte, 0, min(max(needed, 2*cap(w.buf)), maxFirstPieceBytes)), w.buf...)
	}
	return true
}

func (w *Writer) seal(next []byte) {
	w.sealed, w.sealedBytes, w.buf = append(w.sealed, w.buf), w.sealedBytes+len(w.buf), next
}

// spill appends data, over as many pieces as it takes.
func spill[T Text](w *Writer, data T) {
	for room := cap(w.buf) - len(w.buf); len(data) > room && !w.grow(len(data)+framingBytes); room = pieceBytes {
		w.buf, data = append(w.buf, data[:room]...), data[room:]
		w.seal(make([]byte, 0, pieceBytes))
	}
	w.buf = append(w.buf, data...)
}

// spillString writes a string for which the buffer has no room. prefix is part of it.
func spillString[T Text](w *Writer, marker byte, prefix string, text T) {
	if w.admit(len(text)) {
		var header [framingBytes]byte
		spill(w, append(appendHeader(header[:0], marker, int64(len(prefix)+len(text))), prefix...))
		spill(w, text)
		spill(w, "\r\n")
	}
}
