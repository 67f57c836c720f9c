package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb/crc64"
	"github.com/slotd/slotd/internal/rdb/lzf"
)

// The buffer starts small, for small files, and doubles on each refill up to
// inputBufferBytes.
const (
	firstBufferBytes = 1 << 10
	inputBufferBytes = 256 << 10
)

// input decodes the format's primitives. Its first error sticks, after which
// every read gives zero, so a caller checks once per element. The bytes that a
// read returns are valid until the next read.
type input struct {
	src     io.Reader // nil when buf holds everything
	buf     []byte
	at      int    // buf[:at] is consumed
	base    int64  // the offset of buf[0]
	crc     uint64 // of everything before buf[0]
	scratch []byte
	digits  number.Digits
	// count is that of the elements being read, as the input claims it.
	count uint64
	place Placer // may be nil
	key   []byte // the key being read, for errors
	err   error
	// tap, unless nil, is given what is consumed from buf[tapped] on.
	tap    *Writer
	tapped int
}

func (in *input) offset() int64 { return in.base + int64(in.at) }

func (in *input) checksum() uint64 { return crc64.Update(in.crc, in.buf[:in.at]) }

func (in *input) fail(cause error) {
	if in.err == nil && cause != nil {
		in.err = &Error{Offset: in.offset(), Key: bytes.Clone(in.key), Cause: cause}
		in.buf = in.buf[:in.at]
	}
}

func (in *input) failf(format string, args ...any) { in.fail(fmt.Errorf(format, args...)) }

// fill buffers n unconsumed bytes. Past its usual size the buffer grows only
// when full of real data, so a false length costs at most twice the input.
func (in *input) fill(n int) bool {
	if in.src == nil {
		in.fail(ErrTruncated)
	}
	if in.err != nil {
		return false
	}
	in.drainTap()
	in.crc, in.base = in.checksum(), in.offset()
	unconsumed := in.buf[in.at:]
	if cap(in.buf) < inputBufferBytes {
		in.buf = make([]byte, 0, max(2*cap(in.buf), firstBufferBytes))
	}
	in.buf, in.at = append(in.buf[:0], unconsumed...), 0
	for len(in.buf) < n {
		if len(in.buf) == cap(in.buf) {
			in.buf = append(make([]byte, 0, min(n, 2*len(in.buf))), in.buf...)
		}
		got, err := io.ReadAtLeast(in.src, in.buf[len(in.buf):cap(in.buf)], 1)
		in.buf = in.buf[:len(in.buf)+got]
		if errors.Is(err, io.EOF) {
			err = ErrTruncated
		}
		if err != nil {
			in.fail(err)
			return false
		}
	}
	return true
}

func (in *input) take(n int) []byte {
	if n > len(in.buf)-in.at && !in.fill(n) {
		return nil
	}
	in.at += n
	return in.buf[in.at-n : in.at : in.at]
}

func (in *input) byte() byte {
	if in.at == len(in.buf) && !in.fill(1) {
		return 0
	}
	in.at++
	return in.buf[in.at-1]
}

// fixed reads n bytes, at most 8, into the front of an array.
func (in *input) fixed(n int) (b [8]byte) {
	copy(b[:], in.take(n))
	return b
}

// signed reads a little-endian integer of n bytes.
func (in *input) signed(n int) int64 { return signedLittleEndian(in.take(n)) }

func signedLittleEndian(p []byte) int64 {
	if len(p) == 8 {
		return int64(binary.LittleEndian.Uint64(p))
	}
	var n int64
	for _, b := range p {
		n = int64(uint64(n)>>8) | int64(b)<<56
	}
	return n >> (64 - 8*len(p))
}

func (in *input) length() uint64 { return in.lengthAfter(in.byte()) }

func (in *input) lengthAfter(first byte) uint64 {
	switch {
	case first < length14:
		return uint64(first)
	case first < length32:
		return uint64(first-length14)<<8 | uint64(in.byte())
	case first == length32:
		b := in.fixed(4)
		return uint64(binary.BigEndian.Uint32(b[:]))
	case first == length64:
		b := in.fixed(8)
		return binary.BigEndian.Uint64(b[:])
	}
	in.failf("byte %#02x does not start a length", first)
	return 0
}

func (in *input) stringSize(n uint64) int {
	if n > maxStringBytes {
		in.failf("a string of %d bytes is over the limit of %d", n, maxStringBytes)
		return 0
	}
	return int(n)
}

func (in *input) string() []byte {
	switch first := in.byte(); first {
	case stringInt8, stringInt16, stringInt32:
		return in.digits.Format(in.signed(1 << (first - stringInt8)))
	case stringLZF:
		packedSize := in.stringSize(in.length())
		size := in.stringSize(in.length())
		if room := in.room(size); room != nil {
			return in.decompressInto(room, packedSize)
		}
		out, err := lzf.Decompress(in.scratch, in.take(packedSize), size)
		in.fail(err)
		in.scratch = out
		return out
	default:
		size := in.stringSize(in.lengthAfter(first))
		if room := in.room(size); room != nil {
			return in.readInto(room)
		}
		return in.take(size)
	}
}

// times reads a count and calls f that often, or until reading fails.
func (in *input) times(f func()) {
	in.count = in.length()
	for n := in.count; n > 0 && in.err == nil; n-- {
		f()
	}
}
