package aof

import (
	"bytes"
	"errors"
	"fmt"
	"math"
)

const (
	maxCount           = math.MaxInt32 // of a command's arguments, and of the bytes in one
	maxAnnotationBytes = 1024
)

// parseRecord splits off the first record of p: a command, whose arguments it
// appends to args, or an annotation line, which has none. If p ends inside the
// record, it returns how many bytes the record has at least, which is more than
// len(p). With an error it returns the offset of the fault.
//
// Unlike the parser of requests it checks every byte, since a file has no
// checksum and the framing is all that can show damage.
func parseRecord(p []byte, args [][]byte) (_ [][]byte, size int, err error) {
	if len(p) > 0 && p[0] == '#' {
		end := bytes.IndexByte(p[:min(len(p), maxAnnotationBytes)], '\n')
		switch {
		case end >= 0:
			return args, end + 1, nil
		case len(p) >= maxAnnotationBytes:
			return args, 0, fmt.Errorf("an annotation is longer than %d bytes", maxAnnotationBytes)
		}
		return args, len(p) + 1, nil
	}
	count, at, err := parseCount(p, 0, '*')
	if err == nil && at <= len(p) && count == 0 {
		return args, 0, errors.New("a command is empty")
	}
	for ; count > 0 && err == nil && at <= len(p); count-- {
		var n int
		if n, at, err = parseCount(p, at, '$'); err == nil && at <= len(p) {
			args = append(args, p[at:min(at+n, len(p)):min(at+n, len(p))])
			at, err = skipLineEnd(p, at+n)
		}
	}
	return args, at, err
}

func parseCount(p []byte, at int, marker byte) (n, next int, err error) {
	if at == len(p) {
		return 0, at + 1, nil
	}
	if p[at] != marker {
		return 0, at, fmt.Errorf("expected %q but found %q", marker, p[at:at+1])
	}
	start := at + 1
	for at = start; at < len(p) && p[at]-'0' <= 9; at++ {
		if n = n*10 + int(p[at]-'0'); n > maxCount {
			return 0, start, fmt.Errorf("a length is over the limit of %d", maxCount)
		}
	}
	if at == start && at < len(p) {
		return 0, at, fmt.Errorf("expected a length but found %q", p[at:at+1])
	}
	next, err = skipLineEnd(p, at)
	return n, next, err
}

func skipLineEnd(p []byte, at int) (next int, err error) {
	if at < len(p) && p[at] != '\r' || at+1 < len(p) && p[at+1] != '\n' {
		return at, fmt.Errorf("expected the end of a line but found %q", p[at:min(at+2, len(p))])
	}
	return at + 2, nil
}
