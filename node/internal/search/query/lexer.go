package query

import (
	"strings"

	"github.com/slotd/slotd/node/internal/search/text"
)

type tokenKind uint8

const (
	end tokenKind = iota
	// symbol is punctuation with a meaning. Any other only divides tokens.
	symbol
	word
	numeral
	quoted
	fieldName
	param
	pattern
)

type token struct {
	kind tokenKind
	// text has its escapes, but not its quotes, stars or sigil.
	text       string
	start, end int
	// A star before or after a word makes it a suffix or a prefix.
	starBefore, starAfter bool
}

func (t token) is(s string) bool { return t.kind == symbol && t.text == s }

func (t token) isWord(s string) bool { return t.kind == word && strings.EqualFold(t.text, s) }

func (t token) isValue() bool {
	return t.kind == word || t.kind == numeral || t.kind == param || t.kind == quoted
}

func (t token) hasStar() bool { return t.starBefore || t.starAfter }

// scan returns the token at an offset or after it. afterField lets it be a comparison.
func scan(source string, at int, afterField bool) token {
	for ; at < len(source); at++ {
		rest := source[at:]
		starBefore := rest[0] == '*'
		from := at
		if starBefore {
			from++
		}
		if t := scanValue(source, from); t.kind != end {
			t.start, t.starBefore = at, starBefore
			if t.starAfter = strings.HasPrefix(source[t.end:], "*"); t.starAfter {
				t.end++
			}
			return t
		}
		if length := wordLength(rest[1:]); rest[0] == '@' && length > 0 {
			return token{kind: fieldName, text: rest[1 : 1+length], start: at, end: at + 1 + length}
		}
		if length := symbolLength(source, at, afterField); length > 0 {
			return token{kind: symbol, text: rest[:length], start: at, end: at + length}
		}
	}
	return token{start: len(source), end: len(source)}
}

func symbolLength(source string, at int, afterField bool) int {
	rest := source[at:]
	switch {
	case strings.HasPrefix(rest, "=>"), afterField && len(rest) > 1 && rest[1] == '=' && strings.IndexByte("=!<>", rest[0]) >= 0:
		return 2
	case strings.IndexByte(`|(){}[]:;-~*%"`, rest[0]) >= 0, afterField && (rest[0] == '<' || rest[0] == '>'):
		return 1
	case rest[0] == '\'' && quotedLength(rest) > 0: // inside a word, so scanValue has passed over it
		return 1
	}
	return 0
}

func scanValue(source string, at int) token {
	rest := source[at:]
	if rest == "" {
		return token{}
	}
	// An apostrophe inside a word starts no phrase.
	if length := quotedLength(rest); length > 0 && (rest[0] == '"' || at == 0 || !text.IsWordByte(source[at-1])) {
		return token{kind: quoted, text: rest[1 : length-1], end: at + length}
	}
	if rest[0] == 'w' {
		if length := quotedLength(rest[1:]); length > 0 {
			return token{kind: pattern, text: rest[2:length], end: at + 1 + length}
		}
	}
	if rest[0] == '$' {
		if length := wordLength(rest[1:]); length > 0 {
			return token{kind: param, text: rest[1 : 1+length], end: at + 1 + length}
		}
	}
	length := wordLength(rest)
	if digits := numeralLength(rest); digits > 0 && digits >= length {
		return token{kind: numeral, text: rest[:digits], end: at + digits}
	} else if length > 0 {
		return token{kind: word, text: rest[:length], end: at + length}
	}
	return token{}
}

func wordLength(s string) (n int) {
	for n < len(s) {
		switch {
		case text.IsWordByte(s[n]):
			n++
		case s[n] == '\\' && n+1 < len(s) && (!text.IsWordByte(s[n+1]) || s[n+1] == '_'):
			n += 2
		default:
			return n
		}
	}
	return n
}

// quotedLength counts both quotes, and is zero unless s starts with a quote that is closed.
func quotedLength(s string) int {
	if s == "" || s[0] != '"' && s[0] != '\'' {
		return 0
	}
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case s[0]:
			return i + 1
		}
	}
	return 0
}

func numeralLength(s string) int {
	skip := func(at int, set string, most int) int {
		for ; most > 0 && at < len(s) && strings.IndexByte(set, s[at]) >= 0; most-- {
			at++
		}
		return at
	}
	const digits = "0123456789"
	start := skip(0, "+-", 1)
	if rest := s[start:]; len(rest) >= 3 && strings.EqualFold(rest[:3], "inf") && wordLength(rest) == 3 {
		return start + 3
	}
	whole := skip(start, digits, len(s))
	point := skip(whole, ".", 1)
	n := skip(point, digits, len(s))
	if whole == start && n == point {
		return 0
	}
	if e := skip(n, "eE", 1); e > n {
		sign := skip(e, "+-", 1)
		if exponent := skip(sign, digits, len(s)); exponent > sign {
			return exponent
		}
	}
	return n
}
