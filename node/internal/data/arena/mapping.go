package arena

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapping is a reserved range of addresses, usable up to a mark that only rises.
// Reserving without access keeps the rest from counting against a system that
// does not overcommit.
type mapping struct {
	whole     []byte
	bytes     []byte // the part of whole that starts on a region boundary
	committed int
}

func reserve(size int) (mapping, error) {
	size = roundUp(size, RegionBytes)
	whole, err := unix.Mmap(-1, 0, size+RegionBytes, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
	if err != nil {
		return mapping{}, err
	}
	skip := int(-uintptr(unsafe.Pointer(&whole[0])) % RegionBytes)
	return mapping{whole: whole, bytes: whole[skip : skip+size]}, nil
}

// largestMapping returns how much can be reserved, up to most, to within an eighth.
func largestMapping(most int) int {
	for size := most; size > RegionBytes; size = size / 8 * 7 {
		if trial, err := reserve(size); err == nil {
			trial.unmap()
			return size / (2 * RegionBytes) * 2 * RegionBytes
		}
	}
	return 0
}

// commit makes the first n bytes usable.
func (m *mapping) commit(n int) error {
	if n <= m.committed {
		return nil
	}
	if n = roundUp(n, RegionBytes); n > len(m.bytes) {
		return unix.ENOMEM
	}
	if err := unix.Mprotect(m.bytes[m.committed:n], unix.PROT_READ|unix.PROT_WRITE); err != nil {
		return err
	}
	m.committed = n
	return nil
}

// release gives memory back to the system. Its addresses stay readable.
func (m *mapping) release(offset, n int) {
	_ = unix.Madvise(m.bytes[offset:offset+n], releaseAdvice) // a failure only keeps the memory
}

func (m *mapping) unmap() {
	_ = unix.Munmap(m.whole) // fails only for a range that is not mapped
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
