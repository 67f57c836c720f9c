// Package buffers lends byte slices to connections, which hold one only while
// they have something in it. Fresh large slices would cost more in page faults
// than the requests that fill them.
package buffers

import (
	"math/bits"
	"sync"
)

// The capacities that are reused are the powers of two from 1 kB to MaxBytes.
const (
	minShift, maxShift = 10, 22
	MaxBytes           = 1 << maxShift
)

// Pool is safe for concurrent use. The collector takes what lies unused in it.
type Pool struct {
	byShift [maxShift + 1]sync.Pool // of *[]byte
}

// Get returns an empty slice with room for size bytes.
func (p *Pool) Get(size int) []byte {
	if size > MaxBytes {
		return make([]byte, 0, size)
	}
	shift := bits.Len(uint(max(size, 1<<minShift) - 1))
	if buf, ok := p.byShift[shift].Get().(*[]byte); ok {
		return *buf
	}
	return make([]byte, 0, 1<<shift)
}

// Put takes a slice of any capacity that nobody uses any more.
func (p *Pool) Put(buf []byte) {
	if size := cap(buf); size >= 1<<minShift && size <= MaxBytes {
		empty := buf[:0]
		p.byShift[bits.Len(uint(size))-1].Put(&empty)
	}
}

// Append is the built-in append, and takes buf back if that is outgrown.
func (p *Pool) Append(buf, data []byte) []byte {
	if needed := len(buf) + len(data); needed > cap(buf) && needed > 1<<minShift && needed <= MaxBytes {
		outgrown := buf
		buf = append(p.Get(needed), buf...)
		defer p.Put(outgrown)
	}
	return append(buf, data...)
}
