// Package crc64 computes the checksum of RDB files and DUMP payloads: the
// Jones polynomial, reflected, starting from zero and with no final inversion.
//
// hash/crc64 rebuilds its tables on every call for a polynomial that it does
// not know, and has no carry-less multiplication, which is ten times faster.
package crc64

import "encoding/binary"

const polynomial = 0x95AC9329AC4BC9B5

// tables[k][b] is the checksum of byte b followed by k zero bytes.
var tables = func() *[8][256]uint64 {
	t := new([8][256]uint64)
	for k := range t {
		for b := range t[k] {
			t[k][b] = shift(uint64(b), 8*(k+1))
		}
	}
	return t
}()

// shift multiplies a reflected polynomial by x to the power of bits.
func shift(p uint64, bits int) uint64 {
	for range bits {
		p = p>>1 ^ polynomial*(p&1)
	}
	return p
}

// Update returns the checksum of the bytes that gave crc, followed by p.
func Update(crc uint64, p []byte) uint64 { return update(crc, p) }

func updateByTable(crc uint64, p []byte) uint64 {
	t := tables
	for ; len(p) >= 8; p = p[8:] {
		x := crc ^ binary.LittleEndian.Uint64(p)
		crc = t[7][byte(x)] ^ t[6][byte(x>>8)] ^ t[5][byte(x>>16)] ^ t[4][byte(x>>24)] ^
			t[3][byte(x>>32)] ^ t[2][byte(x>>40)] ^ t[1][byte(x>>48)] ^ t[0][x>>56]
	}
	for _, b := range p {
		crc = t[0][byte(crc)^b] ^ crc>>8
	}
	return crc
}
