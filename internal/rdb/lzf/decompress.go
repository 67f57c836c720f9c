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
	if used, end, err := DecompressPart(out, 0, src); err != nil || used != len(src) || end != size {
		return nil, ErrCorrupt
	}
	return out, nil
}

// DecompressPart continues the output in out[:at] with the whole tokens at the start of
// src. It returns how much of src they take, and where the output then ends.
func DecompressPart(out []byte, at int, src []byte) (used, end int, _ error) {
	for used < len(src) {
		token, i := int(src[used]), used+1
		if token < maxLiteral {
			n := token + 1
			if i+n > len(src) {
				break
			}
			if at+n > len(out) {
				return used, at, ErrCorrupt
			}
			copy(out[at:], src[i:i+n])
			used, at = i+n, at+n
			continue
		}
		n := token>>5 + 2
		if n == 9 && i < len(src) {
			n += int(src[i])
			i++
		}
		if i >= len(src) {
			break
		}
		from, end := at-(token&31<<8|int(src[i]))-1, at+n
		if from < 0 || end > len(out) {
			return used, at, ErrCorrupt
		}
		// A copy may overlap its own output, doubling the pattern each round.
		for used = i + 1; at < end; {
			at += copy(out[at:end], out[from:at])
		}
	}
	return used, at, nil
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
