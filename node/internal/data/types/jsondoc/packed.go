package jsondoc

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// A packed value starts with a tag, from which its length follows, so a path steps
// over a value without reading it. This form exists only in memory.
//
//	0nnnnnnn bytes      a string of n bytes, none of which needs an escape
//	100nnnnn digits     an integer, as it is printed
//	101nnnnn digits     a float of at most 15 digits, as it is printed
//	110nnnnn bytes      null, a float in binary, or the number of a node
//	111..w.. length     a string, an array or an object, whose length takes two bytes, or four if w
//
// An array's items are its elements. An object's items are its members, each of which
// is a string and a value. Strings are valid UTF-8, and hold no escapes.
const (
	maxShortString = 0x7f

	tagInteger = 0x80
	tagDecimal = 0xa0
	lengthMask = 0x1f

	// No number is without digits.
	tagFalse = tagInteger
	tagTrue  = tagDecimal

	tagNull  = 0xc0
	tagNode  = tagNull + 1 // only directly in a chunk
	tagFloat = tagNull + 8

	tagPlain   = 0xe0
	tagEscaped = 0xe1 // a string that needs escapes when it is printed
	tagArray   = 0xe2
	tagObject  = 0xe3
	flagWide   = 0x04

	headerBytes     = 3
	wideHeaderBytes = 5
)

// skip returns where the value at an offset ends.
func skip(p []byte, at int) int {
	switch tag := int(p[at]); {
	case tag < tagInteger:
		return at + 1 + tag
	case tag < tagPlain:
		return at + 1 + tag&lengthMask
	case tag&flagWide == 0:
		return at + headerBytes + int(binary.LittleEndian.Uint16(p[at+1:]))
	}
	return at + wideHeaderBytes + int(binary.LittleEndian.Uint32(p[at+1:]))
}

// skipValues returns where the count values from an offset end.
func skipValues(p []byte, at, count int) int {
	for ; count > 0 && at < len(p); count-- {
		at = skip(p, at)
	}
	return at
}

func headerLength(tag byte) int {
	if tag < tagPlain {
		return 1
	}
	return headerBytes + int(tag&flagWide)>>1
}

// body returns one value without its header.
func body(value []byte) []byte { return value[headerLength(value[0]):] }

// findMember returns where the member of a name starts among items and where its value does, or -1 twice.
func findMember(items, name []byte) (at, valueAt int) {
	for at < len(items) {
		tag := items[at]
		if valueAt = at + 1 + int(tag); tag > maxShortString {
			valueAt = skip(items, at)
		}
		if found := items[at+headerLength(tag) : valueAt]; string(found) == string(name) {
			return at, valueAt
		}
		at = skip(items, valueAt)
	}
	return -1, -1
}

// begin starts a value whose length seal fills in.
func begin(dst []byte, tag byte) []byte { return append(dst, tag&^flagWide, 0, 0) }

// seal ends the value that was begun at start.
func seal(dst []byte, start int) []byte {
	length := len(dst) - start - headerBytes
	if length <= math.MaxUint16 {
		binary.LittleEndian.PutUint16(dst[start+1:], uint16(length))
		return dst
	}
	dst = slices.Insert(dst, start+headerBytes, 0, 0)
	dst[start] |= flagWide
	binary.LittleEndian.PutUint32(dst[start+1:], uint32(length))
	return dst
}

// sealString is seal for a string, which takes the short form if it can.
func sealString(dst []byte, start int) []byte {
	text := dst[start+headerBytes:]
	switch {
	case plainRun(text) < len(text):
		dst[start] = tagEscaped
	case len(text) <= maxShortString:
		return append(append(dst[:start], byte(len(text))), text...)
	}
	return seal(dst, start)
}

func packString(dst, text []byte) []byte {
	return sealString(append(begin(dst, tagPlain), text...), len(dst))
}

const (
	eachByte = 0x0101010101010101
	highBits = 0x80 * eachByte
)

// escapesIn sets the high bit of the first ASCII byte that needs an escape, and of no
// ASCII byte before it. Any other bit may be set.
func escapesIn(word uint64) uint64 {
	return ((word ^ '"'*eachByte) - eachByte) | ((word ^ '\\'*eachByte) - eachByte) | (word - ' '*eachByte)
}

// plainRun returns how many bytes at the start of text need no escape.
func plainRun(text []byte) (n int) {
	for ; n+8 <= len(text); n += 8 {
		word := binary.LittleEndian.Uint64(text[n:])
		if found := escapesIn(word) &^ word & highBits; found != 0 {
			return n + bits.TrailingZeros64(found)>>3
		}
	}
	for n < len(text) && text[n] >= ' ' && text[n] != '"' && text[n] != '\\' {
		n++
	}
	return n
}
