package lzf

import (
	"errors"
	"slices"
)

// ErrCorrupt reports data that is not LZF of the stated size.
var ErrCorrupt = errors.New("compressed string is corrupt")

// trustedBytes is the most that is allocated on the word of a stated size.
const trustedBytes = 64 << 10

// Decompress returns the size bytes that src stands for, in buf if they fit.
func Decompress(buf, src []byte, size int) ([]byte, error) {
	if size > max(cap(buf), trustedBytes) && measure(src) != size {
		return nil, ErrCorrupt
	}
	out := slices.Grow(buf[:0], size)[:size]
	at := 0
	for i := 0; i < len(src); {
		token := int(src[i])
		i++
		if token < maxLiteral {
			n := token + 1
			if i+n > len(src) || at+n > size {
				return nil, ErrCorrupt
			}
			copy(out[at:], src[i:i+n])
			i, at = i+n, at+n
			continue
		}
		n := token>>5 + 2
		if n == 9 && i < len(src) {
			n += int(src[i])
			i++
		}
		if i >= len(src) {
			return nil, ErrCorrupt
		}
		from, end := at-(token&31<<8|int(src[i]))-1, at+n
		i++
		if from < 0 || end > size {
			return nil, ErrCorrupt
		}
		// A copy may overlap its own output, doubling the pattern each round.
		for at < end {
			at += copy(out[at:end], out[from:at])
		}
	}
	if at != size {
		return nil, ErrCorrupt
	}
	return out, nil
}

// measure adds up the lengths of src's tokens.
func measure(src []byte) (size int) {
	for i := 0; i+1 < len(src); {
		switch token := int(src[i]); {
		case token < maxLiteral:
			size, i = size+token+1, i+token+2
		case token>>5 < 7:
			size, i = size+token>>5+2, i+2
		default:
			size, i = size+9+int(src[i+1]), i+3
		}
	}
	return size
}
