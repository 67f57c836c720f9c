// Package hll is the HyperLogLog: a string of at most 12 kB that estimates how
// many distinct elements were added to it, with a standard error of 0.81%.
//
// Clients may GET and SET these strings, so the bytes are Redis's exactly, and
// any of them may be damaged. A string is a 16-byte header,
//
//	"HYLL" | encoding | 3 unused bytes | the last count, 8 bytes little-endian
//
// and then 16,384 registers, dense or sparse. The top bit of the last count
// says that it is stale.
package hll

import (
	"encoding/binary"
	"errors"
)

// The errors carry the code and the text that clients expect.
var (
	ErrNotHLL  = errors.New("WRONGTYPE Key is not a valid HyperLogLog string value.")
	ErrCorrupt = errors.New("INVALIDOBJ Corrupted HLL object detected")
)

const (
	indexBits = 14
	// RegisterCount is the number of registers in a sketch.
	RegisterCount = 1 << indexBits

	magic          = "HYLL"
	encodingOffset = 4
	countOffset    = 8
	headerSize     = 16
	staleBit       = 1 << 63

	encodingDense  = 0
	encodingSparse = 1
)

// Sketch is a string whose header is sound. Methods that return a Sketch work
// as append does: in place if they can. Only a sparse sketch can turn out to be
// corrupt, and it may have been changed by then.
type Sketch []byte

// New returns an empty sketch.
func New() Sketch {
	s := make(Sketch, headerSize, 64)
	copy(s, magic)
	s[encodingOffset] = encodingSparse
	return appendRun(s, 0, RegisterCount)
}

// Open checks the header of b, without copying it.
func Open(b []byte) (Sketch, error) {
	if len(b) < headerSize || string(b[:len(magic)]) != magic {
		return nil, ErrNotHLL
	}
	if encoding := b[encodingOffset]; encoding == encodingSparse || encoding == encodingDense && len(b) == denseSize {
		return b, nil
	}
	return nil, ErrNotHLL
}

// IsDense reports whether the sketch has its full size, which it then keeps.
func (s Sketch) IsDense() bool { return s[encodingOffset] == encodingDense }

// Add counts an element, and reports whether that changed a register. A sparse
// sketch turns dense rather than grow beyond sparseMaxBytes.
func (s Sketch) Add(element []byte, sparseMaxBytes int) (Sketch, bool, error) {
	index, rank := locate(element)
	return s.raise(index, rank, sparseMaxBytes)
}

// Covers reports whether adding the element to a dense sketch would change nothing.
func (s Sketch) Covers(element []byte) bool {
	index, rank := locate(element)
	return s.denseRegister(index) >= rank
}

// raise lifts a register to rank, unless it is that high already.
func (s Sketch) raise(index int, rank uint8, sparseMaxBytes int) (_ Sketch, changed bool, err error) {
	if !s.IsDense() {
		return s.raiseSparse(nil, index, rank, sparseMaxBytes)
	}
	if s.denseRegister(index) >= rank {
		return s, false, nil
	}
	s.setDenseRegister(index, rank)
	s.MarkStale()
	return s, true, nil
}

// Count estimates the number of distinct elements from the registers.
func (s Sketch) Count() (int64, error) {
	if s.IsDense() {
		return s.countDense(), nil
	}
	var h histogram
	if err := s.eachRun(func(_ int, r run) { h[r.rank] += r.length }); err != nil {
		return 0, err
	}
	return h.estimate(), nil
}

// CachedCount returns the count in the header, unless it is stale.
func (s Sketch) CachedCount() (int64, bool) {
	count := binary.LittleEndian.Uint64(s[countOffset:])
	return int64(count), count&staleBit == 0
}

// CacheCount puts the result of Count in the header.
func (s Sketch) CacheCount(count int64) {
	binary.LittleEndian.PutUint64(s[countOffset:], uint64(count))
}

// MarkStale makes CachedCount fail.
func (s Sketch) MarkStale() { s[headerSize-1] |= staleBit >> 56 }
