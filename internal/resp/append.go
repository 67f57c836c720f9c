package resp

import (
	"encoding/binary"
	"strconv"
)

// Text is a string or a byte slice.
type Text interface{ ~string | ~[]byte }

// AppendCommand appends a request: an array of strings.
func AppendCommand[T Text](dst []byte, args ...T) []byte {
	dst = AppendArray(dst, len(args))
	for _, arg := range args {
		dst = AppendBulk(dst, arg)
	}
	return dst
}

// AppendArray appends the header of an array of n elements.
func AppendArray(dst []byte, n int) []byte { return appendHeader(dst, '*', int64(n)) }

// AppendBulk appends a binary-safe string.
func AppendBulk[T Text](dst []byte, text T) []byte {
	// A short string, of which a reply may have thousands, needs only one check for room.
	if at, n := len(dst), len(text); n < 100 && cap(dst)-at >= n+len("$99\r\n\r\n") {
		header, size := uint64('$')|uint64('0'+n)<<8|'\r'<<16|'\n'<<24, 4
		if n >= 10 {
			header, size = uint64('$')|uint64('0'+n/10)<<8|uint64('0'+n%10)<<16|'\r'<<24, 5
		}
		dst = dst[:at+size+n+2]
		binary.LittleEndian.PutUint32(dst[at:], uint32(header))
		dst[at+size-1] = '\n'
		binary.LittleEndian.PutUint16(dst[at+size+n:], '\r'|'\n'<<8)
		copy(dst[at+size:], text)
		return dst
	}
	dst = appendHeader(dst, '$', int64(len(text)))
	return append(append(dst, text...), '\r', '\n')
}

func appendHeader(dst []byte, marker byte, n int64) []byte {
	switch {
	case uint64(n) < 10:
		return append(dst, marker, '0'+byte(n), '\r', '\n')
	case uint64(n) < 100:
		return append(dst, marker, '0'+byte(n/10), '0'+byte(n%10), '\r', '\n')
	default:
		return append(strconv.AppendInt(append(dst, marker), n, 10), '\r', '\n')
	}
}
