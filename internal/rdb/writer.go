package rdb

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb/crc64"
	"github.com/slotd/slotd/internal/rdb/lzf"
)

const (
	flushBytes = 256 << 10
	// A string is compressed when it is longer than minCompressBytes and that
	// saves at least minSavedBytes, which pay for the second length.
	minCompressBytes = 20
	minSavedBytes    = 4
	maxInt32Digits   = 11
)

// Options are the choices that a writer has.
type Options struct {
	Compress   bool
	NoChecksum bool
	// Version is the format of a file, if that must be newer than the constant. See Type.Version.
	Version int
}

// Writer writes a file. A key is a call of Key followed by its value:
//
//	String       String
//	List, Set    Count, then String for each element
//	Hash         Count, then String twice for each field
//	ExpiringHash StartExpiringHash, then ExpiringField for each field
//	SortedSet    Count, then String and Score for each member
//	Stream       Count, then StreamNode for each node, then StreamState or StreamEnd
//	IdempotentStream the same, and after StreamEnd's groups, Producers
//	Module       StartModule, then ModuleField for each field, then EndModule
//
// The first error sticks, and later output is discarded; see Err and Close.
type Writer struct {
	dst        io.Writer // nil for a payload, which stays in buf
	options    Options
	buf        []byte
	db         int
	code       byte // of the value that is being written
	crc        uint64
	compressor *lzf.Compressor
	compressed []byte
	node       nodeBuilder
	err        error
}

// NewWriter starts a file on dst. It buffers by itself.
func NewWriter(dst io.Writer, options Options) *Writer {
	options.Version = max(options.Version, Version)
	buf := fmt.Appendf(nil, "%s%04d", Magic, options.Version)
	return &Writer{dst: dst, options: options, buf: buf, db: -1}
}

// Aux writes an auxiliary field.
func (w *Writer) Aux(name, value string) {
	w.buf = append(w.buf, opAux)
	w.String([]byte(name))
	w.String([]byte(value))
}

// Library writes the source of a function library.
func (w *Writer) Library(source []byte) {
	w.buf = append(w.buf, opLibrary)
	w.String(source)
}

// DatabaseSize tells readers how many keys to make room for in db, and how many
// of them expire.
func (w *Writer) DatabaseSize(db, keys, expiring int) {
	w.selectDB(db)
	w.buf = append(w.buf, opDatabaseSize)
	w.Count(keys)
	w.Count(expiring)
}

// IdleSeconds says how long ago the next key was used.
func (w *Writer) IdleSeconds(seconds int64) {
	w.buf = append(w.buf, opIdleSeconds)
	w.length(uint64(seconds))
}

// Frequency gives the next key's logarithmic count of uses.
func (w *Writer) Frequency(count uint8) { w.buf = append(w.buf, opFrequency, count) }

// Key starts a key. Keys of different databases may come in any order.
func (w *Writer) Key(db int, key []byte, t Type, expireAtMs int64) {
	if t.Version() > w.options.Version && w.err == nil {
		w.err = fmt.Errorf("key %.128q needs RDB version %d, in a file of version %d", key, t.Version(), w.options.Version)
	}
	w.startKey(db, key, writtenCodes[t], expireAtMs)
}

func (w *Writer) startKey(db int, key []byte, code byte, expireAtMs int64) {
	w.selectDB(db)
	if expireAtMs != NoExpiry {
		w.buf = binary.LittleEndian.AppendUint64(append(w.buf, opExpireMs), uint64(expireAtMs))
	}
	w.code = code
	w.buf = append(w.buf, w.code)
	w.String(key)
}

// Count writes the number of elements in a collection.
func (w *Writer) Count(n int) { w.length(uint64(n)) }

// Score writes the score of a sorted set's member.
func (w *Writer) Score(score float64) {
	w.buf = binary.LittleEndian.AppendUint64(w.buf, math.Float64bits(score))
}

// String writes a string in its shortest form.
func (w *Writer) String(s []byte) {
	switch {
	case len(s) <= minCompressBytes && (len(s) == 0 || s[0] > '9'): // the usual field or member
		w.buf = append(append(w.buf, byte(len(s))), s...)
	case len(s) > maxStringBytes, len(s) >= longStringBytes && w.dst != nil:
		w.LongString(len(s), slices.Chunk(s, pieceBytes))
	case len(s) <= maxInt32Digits && w.integer(s):
	case len(s) > minCompressBytes && w.options.Compress && w.compress(s):
	default:
		w.Count(len(s))
		w.raw(s)
	}
	w.flushIfFull()
}

// Err returns the first error so far.
func (w *Writer) Err() error { return w.err }

// Close ends the file and flushes it. It does not close the destination.
func (w *Writer) Close() error {
	w.buf = append(w.buf, opEnd)
	return w.endWithChecksum()
}

func (w *Writer) endWithChecksum() error {
	w.flush()
	w.emit(binary.LittleEndian.AppendUint64(w.buf, w.crc))
	return w.err
}

func (w *Writer) selectDB(db int) {
	if db != w.db {
		w.db = db
		w.buf = append(w.buf, opSelect)
		w.Count(db)
	}
}

func (w *Writer) length(n uint64) {
	switch {
	case n < 1<<6:
		w.buf = append(w.buf, byte(n))
	case n < 1<<14:
		w.buf = append(w.buf, length14|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		w.buf = binary.BigEndian.AppendUint32(append(w.buf, length32), uint32(n))
	default:
		w.buf = binary.BigEndian.AppendUint64(append(w.buf, length64), n)
	}
}

func (w *Writer) integer(s []byte) bool {
	n, ok := number.ParseInt(s)
	if ok = ok && n == int64(int32(n)); ok {
		w.int32(n)
	}
	return ok
}

// Int is String for the text of an integer.
func (w *Writer) Int(n int64) {
	if n != int64(int32(n)) {
		var digits number.Digits
		text := digits.Format(n)
		w.buf = append(append(w.buf, byte(len(text))), text...)
	} else {
		w.int32(n)
	}
	w.flushIfFull()
}

func (w *Writer) int32(n int64) {
	switch {
	case n == int64(int8(n)):
		w.buf = append(w.buf, stringInt8, byte(n))
	case n == int64(int16(n)):
		w.buf = append(w.buf, stringInt16, byte(n), byte(n>>8))
	default:
		w.buf = binary.LittleEndian.AppendUint32(append(w.buf, stringInt32), uint32(n))
	}
}

func (w *Writer) compress(s []byte) (ok bool) {
	if w.compressor == nil {
		w.compressor = new(lzf.Compressor)
	}
	if w.compressed, ok = w.compressor.Append(w.compressed[:0], s, len(s)-minSavedBytes); ok {
		w.buf = append(w.buf, stringLZF)
		w.Count(len(w.compressed))
		w.Count(len(s))
		w.raw(w.compressed)
	}
	return ok
}

func (w *Writer) raw(p []byte) {
	if len(p) < flushBytes || w.dst == nil {
		w.buf = append(w.buf, p...)
		return
	}
	w.flush()
	w.emit(p)
}

func (w *Writer) flushIfFull() {
	if len(w.buf) >= flushBytes && w.dst != nil {
		w.flush()
	}
}

func (w *Writer) flush() {
	w.emit(w.buf)
	w.buf = w.buf[:0]
}

func (w *Writer) emit(p []byte) {
	if w.err != nil {
		return
	}
	if !w.options.NoChecksum {
		w.crc = crc64.Update(w.crc, p)
	}
	_, w.err = w.dst.Write(p)
}
