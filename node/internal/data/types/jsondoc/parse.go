package jsondoc

import (
	"bytes"
	"fmt"
)

// SyntaxError reports malformed JSON in the words of RedisJSON.
type SyntaxError struct {
	Problem      string
	Line, Column int // from one, in bytes
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("%s at line %d column %d", e.Problem, e.Line, e.Column)
}

// Parsed is a value that belongs to no document yet.
type Parsed struct {
	Value
	depth int // of its arrays and objects
}

// Parser packs JSON text. Its values are valid until Reset.
type Parser struct {
	// Trusted lifts MaxBytes, for what has been accepted once.
	Trusted bool

	text []byte
	// out is as long as its capacity. At the start of each value it has room for the rest of the text, and slackBytes.
	out     []byte
	used    int
	start   int // of the value that is being parsed
	deepest int
	err     error
	names   nameSet
}

// slackBytes covers all that can be longer packed than as text before the next value starts.
const slackBytes = 2*MaxDepth + 64

// Reset ends the life of the values, and lets go of large buffers.
func (p *Parser) Reset() {
	if p.used = 0; len(p.out) > maxKeptBytes {
		p.out, p.names = nil, nameSet{}
	}
}

// Parse parses one value. Of members with the same name, the first gives the place and the last the value.
func (p *Parser) Parse(text []byte) (Parsed, error) {
	p.start, p.deepest = p.used, 0
	end, err := p.parse(text, p.used)
	if err != nil {
		return Parsed{}, err
	}
	p.used = end
	return Parsed{Value{packed: p.out[p.start:end]}, p.deepest}, nil
}

// ParseArray parses values as the elements of one array.
func (p *Parser) ParseArray(texts [][]byte) (_ Parsed, err error) {
	p.start, p.deepest = p.used, 0
	p.keep(begin(p.out[:p.used], tagArray))
	end := p.used + headerBytes
	for _, text := range texts {
		if end, err = p.parse(text, end); err != nil {
			return Parsed{}, err
		}
	}
	p.used = p.keep(seal(p.out[:end], p.start))
	return Parsed{Value{packed: p.out[p.start:p.used]}, p.deepest + 1}, nil
}

// keep takes back the output after an append, and returns where that has ended.
func (p *Parser) keep(out []byte) int {
	p.out = out[:cap(out)]
	return len(out)
}

func (p *Parser) parse(text []byte, o int) (end int, _ error) {
	p.text, p.err = text, nil
	i, o := p.value(0, o, 0)
	if i >= 0 {
		if i = skipSpace(text, i); i < len(text) {
			p.fail(i, "trailing characters")
		} else {
			p.checkSize(o)
		}
	}
	p.text = nil
	return o, p.err
}

func (p *Parser) checkSize(o int) bool {
	if size := o - p.start; size > maxTextBytes || size > MaxBytes && !p.Trusted {
		p.err = ErrTooLarge
	}
	return p.err == nil
}

// The methods that parse take an offset in the text and one in the output, and return both
// as they are after what was parsed. On failure they return what fail does.

func (p *Parser) fail(i int, problem string) (int, int) {
	before := p.text[:min(i, len(p.text))]
	column := min(i+1, len(p.text)) - (bytes.LastIndexByte(before, '\n') + 1)
	p.err = &SyntaxError{problem, 1 + bytes.Count(before, []byte{'\n'}), column}
	return -1, 0
}

func skipSpace(text []byte, i int) int {
	for i < len(text) && text[i] <= ' ' && (text[i] == ' ' || text[i] == '\n' || text[i] == '\t' || text[i] == '\r') {
		i++
	}
	return i
}

func (p *Parser) value(i, o, depth int) (int, int) {
	text := p.text
	if i = skipSpace(text, i); i >= len(text) {
		return p.fail(i, "EOF while parsing a value")
	}
	if needed := o + len(text) - i + slackBytes; needed > len(p.out) {
		if !p.checkSize(o) {
			return -1, 0
		}
		p.keep(append(make([]byte, 0, needed+needed/4), p.out[:o]...))
	}
	switch c := text[i]; {
	case c == '"':
		return p.string(i+1, o)
	case c-'0' <= 9 || c == '-':
		return p.number(i, o)
	case c == 't':
		return p.word(i, o, "true", tagTrue)
	case c == 'f':
		return p.word(i, o, "false", tagFalse)
	case c == 'n':
		return p.word(i, o, "null", tagNull)
	case c != '[' && c != '{':
		return p.fail(i, "expected value")
	case depth == MaxDepth:
		return p.fail(i, ErrTooDeep.Error())
	case c == '[':
		return p.array(i+1, o, depth+1)
	}
	return p.object(i+1, o, depth+1)
}

func (p *Parser) word(i, o int, word string, tag byte) (int, int) {
	for _, letter := range []byte(word) {
		if i == len(p.text) {
			return p.fail(i, "EOF while parsing a value")
		} else if p.text[i] != letter {
			return p.fail(i, "expected ident")
		}
		i++
	}
	p.out[o] = tag
	return i, o + 1
}

func (p *Parser) array(i, start, depth int) (int, int) {
	text, o := p.text, start+headerBytes
	p.out[start], p.deepest = tagArray, max(p.deepest, depth)
	if i = skipSpace(text, i); i == len(text) {
		return p.fail(i, "EOF while parsing a list")
	}
	for text[i] != ']' {
		if i, o = p.value(i, o, depth); i < 0 {
			return i, o
		}
		switch i = skipSpace(text, i); {
		case i == len(text):
			return p.fail(i, "EOF while parsing a list")
		case text[i] == ']':
			continue
		case text[i] != ',':
			return p.fail(i, "expected `,` or `]`")
		}
		if i = skipSpace(text, i+1); i == len(text) {
			return p.fail(i, "EOF while parsing a value")
		} else if text[i] == ']' {
			return p.fail(i, "trailing comma")
		}
	}
	return i + 1, len(seal(p.out[:o], start))
}

func (p *Parser) object(i, start, depth int) (int, int) {
	text, o := p.text, start+headerBytes
	p.out[start], p.deepest = tagObject, max(p.deepest, depth)
	if i = skipSpace(text, i); i == len(text) {
		return p.fail(i, "EOF while parsing an object")
	}
	var seen nameFilter
	mayRepeat := false
	for text[i] != '}' {
		if text[i] != '"' {
			return p.fail(i, "key must be a string")
		}
		name := o
		if i, o = p.string(i+1, o); i < 0 {
			return i, o
		}
		if !mayRepeat && seen.add(p.out, name, o) {
			mayRepeat = seen.count > maxScannedNames || hasMember(p.out[start+headerBytes:name], body(p.out[name:o]))
		}
		if i = skipSpace(text, i); i == len(text) {
			return p.fail(i, "EOF while parsing an object")
		} else if text[i] != ':' {
			return p.fail(i, "expected `:`")
		}
		if i, o = p.value(i+1, o, depth); i < 0 {
			return i, o
		}
		switch i = skipSpace(text, i); {
		case i == len(text):
			return p.fail(i, "EOF while parsing an object")
		case text[i] == '}':
			continue
		case text[i] != ',':
			return p.fail(i, "expected `,` or `}`")
		}
		if i = skipSpace(text, i+1); i == len(text) {
			return p.fail(i, "EOF while parsing a value")
		} else if text[i] == '}' {
			return p.fail(i, "trailing comma")
		}
	}
	if mayRepeat {
		o = start + headerBytes + p.names.dropRepeats(p.out[start+headerBytes:o])
	}
	return i + 1, len(seal(p.out[:o], start))
}
