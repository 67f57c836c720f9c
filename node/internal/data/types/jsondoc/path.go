package jsondoc

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Path is a compiled path of either dialect. It never changes.
type Path struct {
	text       string
	legacy     bool
	segments   []segment
	projection *expression // nil unless the path computes values
}

// segment is one step of a path.
type segment struct {
	selector
	descend bool // it applies to every container below, too
}

type selectorKind uint8

const (
	byName selectorKind = iota
	byIndex
	bySlice
	byFilter
	everything
	union
)

type selector struct {
	kind             selectorKind
	name             []byte
	index, end, step int // a slice starts at index
	filter           *expression
	parts            []selector
}

// PathError reports a malformed path in the words of RedisJSON.
type PathError struct {
	Position int // from zero, in bytes
	Problem  string
}

func (e *PathError) Error() string {
	return fmt.Sprintf("Error occurred on position %d, %s", e.Position, e.Problem)
}

// Compile compiles a JSONPath, or a legacy path such as ".a.b" or "a[0]".
func Compile(text string) (*Path, error) {
	if len(text) > MaxPathBytes {
		return nil, ErrPathTooLong
	}
	return CompileTrusted(text)
}

// CompileTrusted is Compile without MaxPathBytes, for a path that has been accepted once.
func CompileTrusted(text string) (*Path, error) {
	path, prefix := &Path{text: text, legacy: !isJSONPath(text)}, ""
	switch {
	case text == ".":
		return path, nil
	case path.legacy && strings.HasPrefix(text, "."):
		prefix = "$"
	case path.legacy:
		prefix = "$."
	}
	p := pathParser{text: append(append(make([]byte, 0, len(prefix)+len(text)), prefix...), text...)}
	if !utf8.Valid(p.text) {
		p.at = validPrefix(p.text)
		p.fail("expected UTF-8")
	}
	whole := p.sum()
	if p.skipSpace(); p.at < len(p.text) {
		p.fail("expected '.', '[', an operator or the end of the path")
	}
	switch {
	case p.err != nil:
		p.err.Position = max(p.err.Position-len(prefix), 0)
		return nil, p.err
	case whole.kind == fromRoot:
		path.segments = whole.segments
	default:
		path.projection = whole
	}
	return path, nil
}

// isJSONPath tells the dialects apart. As in Redis, "$a" and "-a" are the legacy paths of members.
func isJSONPath(text string) bool {
	if strings.HasPrefix(text, "-") || strings.HasPrefix(text, "+") {
		text = strings.TrimLeft(text[1:], " ")
	} else if name := identifierLength(text); name > 0 {
		return strings.HasPrefix(strings.TrimLeft(text[name:], " "), "(")
	}
	return text == "$" || strings.HasPrefix(text, "(") || len(text) > 1 && text[0] == '$' && strings.IndexByte(".[~ ", text[1]) >= 0
}

func identifierLength[T string | []byte](text T) (n int) {
	for n < len(text) && (text[n]|0x20-'a' < 26 || text[n] == '_' || n > 0 && text[n]-'0' <= 9) {
		n++
	}
	return n
}

// String returns the path as it was given.
func (p *Path) String() string { return p.text }

// IsLegacy reports whether the path is of the dialect whose replies hold one match.
func (p *Path) IsLegacy() bool { return p.legacy }

// IsProjection reports whether the path computes values, as "$.a + 1" does, rather than selects them.
func (p *Path) IsProjection() bool { return p.projection != nil }

// IsRoot reports whether the path selects the whole document.
func (p *Path) IsRoot() bool { return p.projection == nil && len(p.segments) == 0 }

// IsStatic reports whether the path has only single names and indexes, and so at most one match.
func (p *Path) IsStatic() bool {
	for i := range p.segments {
		if s := &p.segments[i]; s.descend || s.kind != byName && s.kind != byIndex {
			return false
		}
	}
	return p.projection == nil
}

// LastName returns the name with which a static path ends, unless it ends with an index. The path is not the root.
func (p *Path) LastName() (name []byte, ok bool) {
	last := &p.segments[len(p.segments)-1]
	return last.name, last.kind == byName
}

// pathParser keeps its first error, after which it is at the end of the text.
type pathParser struct {
	text  []byte
	at    int
	depth int
	err   *PathError
}

func (p *pathParser) fail(problem string) {
	if p.err == nil {
		p.err = &PathError{p.at, problem}
	}
	p.at = len(p.text)
}

func (p *pathParser) skipSpace() { p.at = skipSpace(p.text, p.at) }

// peek returns the next byte after any space, or zero at the end.
func (p *pathParser) peek() byte {
	if p.skipSpace(); p.at == len(p.text) {
		return 0
	}
	return p.text[p.at]
}

// take passes over a token if that comes next.
func (p *pathParser) take(token string) bool {
	found := p.peek() == token[0] && len(p.text)-p.at >= len(token) && string(p.text[p.at:p.at+len(token)]) == token
	if found {
		p.at += len(token)
	}
	return found
}

func (p *pathParser) expect(token string) {
	if !p.take(token) {
		p.fail("expected '" + token + "'")
	}
}

// enter and leave surround all that can nest.
func (p *pathParser) enter() {
	if p.depth++; p.depth > MaxDepth {
		p.fail(fmt.Sprintf("expected at most %d levels of nesting", MaxDepth))
	}
}

func (p *pathParser) leave() { p.depth-- }

// name reads a name without quotes, which may be empty.
func (p *pathParser) name() []byte {
	start := p.at
	for ; p.at < len(p.text); p.at++ {
		c := p.text[p.at]
		if c|0x20-'a' >= 26 && c-'0' > 9 && c < utf8.RuneSelf && strings.IndexByte("_-+/%$^:#`", c) < 0 {
			break
		}
	}
	return p.text[start:p.at]
}

// atCall reports whether a function's name and its parenthesis start at an offset.
func (p *pathParser) atCall(at int) bool {
	at = skipSpace(p.text, at)
	length := identifierLength(p.text[at:])
	at = skipSpace(p.text, at+length)
	return length > 0 && at < len(p.text) && p.text[at] == '('
}

// segments reads what follows a $ or an @. The first name needs no dot.
func (p *pathParser) segments() (all []segment) {
	if name := p.name(); len(name) > 0 {
		all = append(all, segment{selector: selector{name: name}})
	}
	for {
		var next segment
		switch c := p.peek(); {
		case c == '[':
		case p.take(".."):
			next.descend = true
		case c == '.' && !p.atCall(p.at+1):
			p.at++
		default:
			return all
		}
		switch {
		case p.take("["):
			next.selector = p.brackets()
		case p.take("*"):
			next.kind = everything
		default:
			if next.name = p.name(); len(next.name) == 0 {
				p.fail("expected a name, '*' or '['")
			}
		}
		if all == nil {
			all = make([]segment, 0, 3)
		}
		all = append(all, next)
	}
}

func (p *pathParser) brackets() selector {
	s := p.selector()
	if p.peek() == ',' {
		s = selector{kind: union, parts: []selector{s}}
		for p.take(",") {
			s.parts = append(s.parts, p.selector())
		}
	}
	p.expect("]")
	return s
}

func (p *pathParser) selector() selector {
	switch c := p.peek(); {
	case c == '"' || c == '\'':
		return selector{name: p.quoted()}
	case p.take("*"):
		return selector{kind: everything}
	case p.take("?"):
		return selector{kind: byFilter, filter: p.condition()}
	}
	start, hasStart := p.integer()
	if !p.take(":") {
		if !hasStart {
			p.fail("expected an index, a slice, a quoted name, '*' or '?'")
		}
		return selector{kind: byIndex, index: start}
	}
	end, hasEnd := p.integer()
	s := selector{kind: bySlice, index: 0, end: maxIndex, step: 1}
	if p.take(":") {
		if step, given := p.integer(); given {
			s.step = step
		}
	}
	if s.step < 0 {
		s.index, s.end = maxIndex, -maxIndex
	}
	if hasStart {
		s.index = start
	}
	if hasEnd {
		s.end = end
	}
	return s
}

// maxIndex is beyond any array, and safe to compute with.
const maxIndex = math.MaxInt32

func (p *pathParser) integer() (n int, found bool) {
	negative := p.peek() == '-'
	if negative {
		p.at++
	}
	digits := p.text[p.at:skipDigits(p.text, p.at)]
	if len(digits) == 0 && negative || len(digits) > 1 && digits[0] == '0' {
		p.fail("expected an integer")
		return 0, false
	}
	p.at += len(digits)
	if len(digits) == 0 {
		return 0, false
	}
	magnitude, _ := strconv.ParseUint(string(digits), 10, 31) // too large a number gives the largest
	if negative {
		return -int(magnitude), true
	}
	return int(magnitude), true
}

// quoted reads a string in either kind of quotes.
func (p *pathParser) quoted() (content []byte) {
	quote := p.text[p.at]
	p.at++
	for {
		rest := p.text[p.at:]
		run := 0
		for run < len(rest) && rest[run] != quote && rest[run] != '\\' {
			run++
		}
		switch p.at += run; {
		case run == len(rest):
			p.fail("expected the closing quote")
			return nil
		case rest[run] == quote && content == nil:
			p.at++
			return rest[:run]
		case rest[run] == quote:
			p.at++
			return append(content, rest[:run]...)
		}
		char, length, problem := unescape(rest[run:])
		if bytes.HasPrefix(rest[run:], []byte(`\'`)) {
			char, length = '\'', 2
		} else if problem != "" {
			p.fail("expected an escape of JSON")
			return nil
		}
		content, p.at = utf8.AppendRune(append(content, rest[:run]...), char), p.at+length
	}
}
