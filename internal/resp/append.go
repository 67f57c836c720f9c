package resp

import "strconv"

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
