package resp

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// The limits on a reply that a Reader accepts.
const (
	maxReplyDepth = 64
	maxReplyLine  = 1 << 20
)

// Kind is the type of a reply: the byte that starts it.
type Kind byte

// The kinds of reply. Null stands for the nulls of both protocols.
const (
	Simple    Kind = '+'
	Error     Kind = '-'
	Integer   Kind = ':'
	Bulk      Kind = '$'
	Array     Kind = '*'
	Null      Kind = '_'
	Double    Kind = ','
	Boolean   Kind = '#'
	BigNumber Kind = '('
	Verbatim  Kind = '='
	Map       Kind = '%'
	Set       Kind = '~'
	Push      Kind = '>'
)

// Value is a decoded reply.
type Value struct {
	Kind Kind
	// Text is the content of any reply but an aggregate, as it was sent.
	Text string
	// Int is the value of an Integer.
	Int int64
	// Elements are those of an aggregate. A Map's keys and values alternate.
	Elements []Value
}

// Err returns the error that an Error reply carries, or nil.
func (v Value) Err() error {
	if v.Kind == Error {
		return errors.New(v.Text)
	}
	return nil
}

// String shows the reply on one line: `OK`, `5`, `"text"`, `nil`, `-ERR why`, `["a" 1]`.
func (v Value) String() string {
	switch v.Kind {
	case Null:
		return "nil"
	case Error:
		return "-" + v.Text
	case Bulk, Verbatim:
		return strconv.Quote(v.Text)
	case Array, Map, Set, Push:
		parts := make([]string, len(v.Elements))
		for i, e := range v.Elements {
			parts[i] = e.String()
		}
		return "[" + strings.Join(parts, " ") + "]"
	default:
		return v.Text
	}
}

// Reader decodes replies from a stream. Its memory grows with the bytes that
// arrive, not with the lengths that they declare.
type Reader struct {
	in *bufio.Reader
}

// NewReader returns a Reader of r. If r is a *bufio.Reader, it is read no
// further than each reply, so that the caller can take over the stream.
func NewReader(r io.Reader) *Reader {
	in, ok := r.(*bufio.Reader)
	if !ok {
		in = bufio.NewReader(r)
	}
	return &Reader{in}
}

// Read returns the next reply. An error reply is a Value, not an error.
func (r *Reader) Read() (Value, error) { return r.read(0) }

func (r *Reader) read(depth int) (Value, error) {
	line, err := r.readLine()
	if err != nil {
		return Value{}, err
	}
	v := Value{Kind: Kind(line[0]), Text: line[1:]}
	switch v.Kind {
	case Simple, Error, Null, Double, Boolean, BigNumber:
		return v, nil
	case Integer, Bulk, Verbatim, Array, Map, Set, Push:
		if v.Int, err = strconv.ParseInt(v.Text, 10, 64); err != nil {
			return Value{}, fmt.Errorf("reply %.40q lacks a number", line)
		}
	default:
		return Value{}, fmt.Errorf("reply %.40q is of no known type", line)
	}
	switch {
	case v.Kind == Integer:
		return v, nil
	case v.Int == -1:
		return Value{Kind: Null}, nil
	case v.Int < 0 || v.Int > MaxBuffered:
		return Value{}, fmt.Errorf("reply %.40q has an impossible length", line)
	case v.Kind == Bulk || v.Kind == Verbatim:
		return r.readString(v.Kind, v.Int)
	default:
		return r.readAggregate(v.Kind, v.Int, depth)
	}
}

// readLine returns a line that is not empty, without its ending.
func (r *Reader) readLine() (string, error) {
	var line []byte
	for {
		part, err := r.in.ReadSlice('\n')
		line = append(line, part...)
		switch {
		case len(line) > maxReplyLine:
			return "", fmt.Errorf("reply line is longer than %d bytes", maxReplyLine)
		case errors.Is(err, bufio.ErrBufferFull):
			continue
		case err != nil:
			return "", err
		case len(line) < 3 || !bytes.HasSuffix(line, []byte("\r\n")):
			return "", fmt.Errorf("reply line %.40q is malformed", line)
		}
		return string(line[:len(line)-2]), nil
	}
}

func (r *Reader) readString(kind Kind, length int64) (Value, error) {
	var text strings.Builder
	if _, err := io.CopyN(&text, r.in, length+2); err != nil {
		return Value{}, err
	}
	content, ok := strings.CutSuffix(text.String(), "\r\n")
	if !ok {
		return Value{}, errors.New("reply string is longer than it declared")
	}
	return Value{Kind: kind, Text: content}, nil
}

func (r *Reader) readAggregate(kind Kind, count int64, depth int) (Value, error) {
	if depth == maxReplyDepth {
		return Value{}, fmt.Errorf("reply is nested more than %d deep", maxReplyDepth)
	}
	if kind == Map {
		count *= 2
	}
	v := Value{Kind: kind}
	for range count {
		element, err := r.read(depth + 1)
		if err != nil {
			return Value{}, err
		}
		v.Elements = append(v.Elements, element)
	}
	return v, nil
}
