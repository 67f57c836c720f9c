package resp

import (
	"bytes"
	"math"

	"github.com/slotd/slotd/internal/number"
)

// The limits on a request, which are Redis's.
const (
	maxLineBytes           = 64 << 10 // an inline command, or a line that declares a length
	maxArgs                = math.MaxInt32
	maxUnauthenticatedArgs = 10
	maxUnauthenticatedBulk = 16 << 10
)

// ProtocolError says how a request is malformed. Nothing after it can be parsed.
type ProtocolError string

func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

// Parser splits one connection's input into requests, in place.
type Parser struct {
	// MaxBulk is the length of the longest argument.
	MaxBulk int
	// Unauthenticated applies the far smaller limits for a client that has yet to authenticate.
	Unauthenticated bool

	// A request that arrives in pieces is checked from where the last piece
	// ended, so that its cost is linear in its length.
	checked   int // offset of the first argument that is not whole
	remaining int // arguments from there on; zero between requests
	wanted    int
}

// Wanted returns the input length below which the incomplete request cannot be
// whole. The client declared it, so it is a hint and not a size to allocate.
func (p *Parser) Wanted() int { return p.wanted }

// Parse appends the arguments of the first request in input to args, and
// returns the request's length. The arguments point into input. An empty
// request has a length but no arguments.
//
// A length of zero means that the request is incomplete. The next call must
// then be given the same bytes, with more after them.
func (p *Parser) Parse(input []byte, args [][]byte) (_ [][]byte, length int, err error) {
	if len(input) == 0 {
		return args, 0, nil
	}
	if input[0] != '*' {
		return p.parseInline(input, args)
	}
	if p.remaining > 0 {
		if whole, err := p.resume(input); !whole {
			return args, 0, err
		}
	}
	count, at, err := readLength(input, 0, "mbulk", "multibulk")
	switch {
	case at == 0:
		return args, 0, err
	case count > maxArgs:
		return args, 0, ProtocolError("invalid multibulk length")
	case count > maxUnauthenticatedArgs && p.Unauthenticated:
		return args, 0, ProtocolError("unauthenticated multibulk length")
	}
	first := len(args)
	for ; count > 0; count-- {
		// Most arguments are short and have arrived whole.
		start, end := shortBulk(input, at)
		if end == 0 {
			if start, end, err = p.readBulk(input, at); end == 0 {
				p.checked, p.remaining = at, count
				return args[:first], 0, err
			}
		}
		args = append(args, input[start:end:end])
		at = end + 2
	}
	return args, at, nil
}

// resume reports whether the rest of an incomplete request has arrived.
func (p *Parser) resume(input []byte) (whole bool, err error) {
	for ; p.remaining > 0; p.remaining-- {
		_, end, err := p.readBulk(input, p.checked)
		if end == 0 {
			return false, err
		}
		p.checked = end + 2
	}
	p.wanted = 0
	return true, nil
}

// shortBulk locates a whole, well-formed argument of under 100 bytes. For
// anything else, end is zero.
func shortBulk(input []byte, at int) (start, end int) {
	head := input[at:]
	if len(head) < 6 || head[0] != '$' || head[1]-'1' > 8 {
		return 0, 0
	}
	n := int(head[1] - '0')
	switch {
	case head[2] == '\r' && head[3] == '\n':
		start = at + 4
	case head[2]-'0' <= 9 && head[3] == '\r' && head[4] == '\n':
		n, start = n*10+int(head[2]-'0'), at+5
	default:
		return 0, 0
	}
	if end = start + n; end+2 > len(input) || input[end] != '\r' || input[end+1] != '\n' {
		return 0, 0
	}
	return start, end
}

// readBulk locates the argument whose header is at input[at]. If it is
// incomplete or malformed, end is zero.
func (p *Parser) readBulk(input []byte, at int) (start, end int, err error) {
	if at == len(input) {
		return 0, 0, nil
	}
	if input[at] != '$' {
		return 0, 0, ProtocolError("expected '$', got '" + string(input[at:at+1]) + "'")
	}
	n, start, err := readLength(input, at, "bulk", "bulk")
	switch {
	case start == 0:
		return 0, 0, err
	case n < 0 || n > p.MaxBulk:
		return 0, 0, ProtocolError("invalid bulk length")
	case n > maxUnauthenticatedBulk && p.Unauthenticated:
		return 0, 0, ProtocolError("unauthenticated bulk length")
	case n > len(input)-start-2:
		p.wanted = start + min(n, math.MaxInt-start-2) + 2
		return 0, 0, nil
	case input[start+n] != '\r' || input[start+n+1] != '\n':
		return 0, 0, ProtocolError("expected CRLF after bulk data")
	}
	return start, start + n, nil
}

// readLength reads the number on the line whose marker is at input[at], and
// returns the offset of the next line, or zero if there is none yet. Errors
// call the line by its short or its long name, as Redis's do.
func readLength(input []byte, at int, shortName, longName string) (n, next int, err error) {
	line := input[at+1:]
	if len(line) >= 3 && line[0]-'0' <= 9 && line[1] == '\r' && line[2] == '\n' {
		return int(line[0] - '0'), at + 4, nil
	}
	end := bytes.IndexByte(line, '\r')
	if end > maxLineBytes || (end < 0 && len(line) > maxLineBytes) {
		return 0, 0, ProtocolError("too big " + shortName + " count string")
	}
	if end < 0 || end+1 == len(line) {
		return 0, 0, nil
	}
	value, ok := number.ParseInt(line[:end])
	if !ok || line[end+1] != '\n' {
		return 0, 0, ProtocolError("invalid " + longName + " length")
	}
	return int(value), at + 1 + end + 2, nil
}
