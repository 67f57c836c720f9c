package resp

import (
	"bytes"
	"fmt"

	"github.com/slotd/slotd/internal/number"
)

// Scanner finds where replies end, without decoding or keeping them. It takes a
// stream in pieces of any size, and needs no more memory for a deeper reply.
type Scanner struct {
	values int64 // that the reply still lacks; zero between replies
	skip   int64 // bytes that the current string still lacks, with its line ending
}

// Scan returns how many bytes at the start of input belong to the current
// reply, and whether they end it. It leaves out an incomplete line, which the
// next call must be given again.
func (s *Scanner) Scan(input []byte) (length int, whole bool, err error) {
	if s.values == 0 {
		s.values = 1
	}
	for {
		if s.skip > 0 {
			n := min(s.skip, int64(len(input)-length))
			length += int(n)
			if s.skip -= n; s.skip > 0 {
				return length, false, nil
			}
		} else {
			rest := input[length:]
			end := bytes.IndexByte(rest, '\n')
			if end < 0 {
				return length, false, nil
			}
			if err := s.header(rest[:end]); err != nil {
				return length, false, err
			}
			if length += end + 1; s.skip > 0 {
				continue
			}
		}
		if s.values--; s.values == 0 {
			return length, true, nil
		}
	}
}

// header notes what follows the first line of a value, given without its line feed.
func (s *Scanner) header(line []byte) error {
	if len(line) < 2 || line[len(line)-1] != '\r' {
		return fmt.Errorf("reply line %.40q is malformed", line)
	}
	const bulkError, attribute Kind = '!', '|'
	kind := Kind(line[0])
	switch kind {
	case Simple, Error, Integer, Null, Double, Boolean, BigNumber:
		return nil
	case Bulk, Verbatim, bulkError, Array, Set, Push, Map, attribute:
	default:
		return fmt.Errorf("reply %.40q is of no known type", line)
	}
	n, ok := number.ParseInt(line[1 : len(line)-1])
	switch {
	case !ok || n < -1 || n > 1<<40:
		return fmt.Errorf("reply %.40q has an impossible length", line)
	case n == -1:
	case kind == Bulk, kind == Verbatim, kind == bulkError:
		s.skip = n + 2
	case kind == Map:
		s.values += 2 * n
	case kind == attribute: // it precedes the value that it describes
		s.values += 2*n + 1
	default:
		s.values += n
	}
	return nil
}

// CutValue splits the first value off whole, well-formed replies.
func CutValue(replies []byte) (value, rest []byte) {
	length, _, _ := new(Scanner).Scan(replies)
	return replies[:length], replies[length:]
}

// CutHeader splits the first line off a whole, well-formed reply, and returns
// the number on it: an integer, or the length of what follows.
func CutHeader(reply []byte) (n int64, rest []byte) {
	line, rest, _ := bytes.Cut(reply, []byte("\r\n"))
	if len(line) > 1 {
		n, _ = number.ParseInt(line[1:])
	}
	return n, rest
}

// CutString splits a string off whole, well-formed replies, and returns its content.
func CutString(replies []byte) (text, rest []byte) {
	value, rest := CutValue(replies)
	_, content := CutHeader(value)
	return bytes.TrimSuffix(content, []byte("\r\n")), rest
}
