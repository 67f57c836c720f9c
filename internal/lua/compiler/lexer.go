package compiler

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/lua/bytecode"
	"github.com/slotd/slotd/internal/lua/numeral"
)

type lexer struct {
	source, chunkName string
	at                int
	// line is where the lexer stands, and lastLine where it stood before the current token.
	line, lastLine int

	lexeme
	ahead    lexeme
	hasAhead bool

	tokens   int
	progress func()
}

// syntaxError is thrown up to Compile.
type syntaxError string

func (e syntaxError) Error() string { return string(e) }

func (l *lexer) failPlainly(message string) {
	panic(syntaxError(fmt.Sprintf("%s:%d: %s", bytecode.ShortName(l.chunkName, bytecode.SyntaxNameBytes), l.line, message)))
}

func (l *lexer) failNear(message, text string) {
	text, _, _ = strings.Cut(text, "\x00")
	l.failPlainly(message + " near '" + text + "'")
}

// fail blames the current token.
func (l *lexer) fail(message string) {
	if l.token == 0 {
		l.failPlainly(message)
	}
	l.failNear(message, l.shown())
}

func (l *lexer) next() {
	if l.tokens++; l.tokens%ProgressTokens == 0 && l.progress != nil {
		l.progress()
	}
	if l.lastLine = l.line; l.hasAhead {
		l.lexeme, l.hasAhead = l.ahead, false
	} else {
		l.lexeme = l.scan()
	}
}

func (l *lexer) peek() token {
	l.ahead, l.hasAhead = l.scan(), true
	return l.ahead.token
}

// char returns the character so far ahead, or zero beyond the end.
func (l *lexer) char(ahead int) byte {
	if l.at+ahead < len(l.source) {
		return l.source[l.at+ahead]
	}
	return 0
}

func isDigit(c byte) bool    { return c-'0' < 10 }
func isWordChar(c byte) bool { return c|0x20-'a' < 26 || c == '_' || isDigit(c) }
func isNewline(c byte) bool  { return c == '\n' || c == '\r' }

// newline passes over a line's end, which may be of two different characters.
func (l *lexer) newline() {
	if isNewline(l.char(1)) && l.char(1) != l.char(0) {
		l.at++
	}
	l.at++
	l.line++
}

func (l *lexer) scan() lexeme {
	l.skipBlanks()
	start, c := l.at, l.char(0)
	switch {
	case l.at == len(l.source):
		return lexeme{token: tokenEOF}
	case isDigit(c) || c == '.' && isDigit(l.char(1)):
		return l.scanNumber()
	case isWordChar(c):
		for isWordChar(l.char(0)) {
			l.at++
		}
		return lexeme{token: wordToken(l.source[start:l.at]), text: l.source[start:l.at]}
	case c == '"' || c == '\'':
		return l.scanString()
	case c == '[':
		if level, isLong := l.bracket(); isLong {
			return l.scanLong(level, "string")
		} else if level > 0 {
			l.failNear("invalid long string delimiter", l.source[start:start+1+level])
		}
	case c == '.':
		if l.at++; !l.skipOne(".") {
			return lexeme{token: '.'}
		} else if !l.skipOne(".") {
			return lexeme{token: tokenConcat}
		}
		return lexeme{token: tokenDots}
	case l.char(1) == '=':
		for _, t := range [...]token{tokenEqual, tokenGreaterEqual, tokenLessEqual, tokenNotEqual} {
			if strings.HasPrefix(l.source[start:], t.String()) {
				l.at += len(t.String())
				return lexeme{token: t}
			}
		}
	}
	l.at++
	return lexeme{token: token(c)}
}

// skipOne passes over one of some characters. As in Lua 5.1, a zero byte counts as one of them.
func (l *lexer) skipOne(set string) bool {
	found := l.at < len(l.source) && (l.char(0) == 0 || strings.IndexByte(set, l.char(0)) >= 0)
	if found {
		l.at++
	}
	return found
}

func (l *lexer) skipBlanks() {
	for {
		switch c := l.char(0); {
		case isNewline(c):
			l.newline()
		case c == ' ' || c-'\t' < 5:
			l.at++
		case c == '-' && l.char(1) == '-':
			l.skipComment()
		default:
			return
		}
	}
}

func (l *lexer) skipComment() {
	if l.at += len("--"); l.char(0) == '[' {
		if level, isLong := l.bracket(); isLong {
			l.scanLong(level, "comment")
			return
		}
	}
	for l.at < len(l.source) && !isNewline(l.source[l.at]) {
		l.at++
	}
}

// scanNumber takes all that could belong to a number, so that "3x" is an error and not two tokens.
func (l *lexer) scanNumber() lexeme {
	start := l.at
	for isDigit(l.char(0)) || l.char(0) == '.' {
		l.at++
	}
	if l.skipOne("eE") {
		l.skipOne("+-")
	}
	for isWordChar(l.char(0)) {
		l.at++
	}
	text := l.source[start:l.at]
	n, ok := numeral.Parse(text)
	if !ok {
		l.failNear("malformed number", text)
	}
	return lexeme{token: tokenNumber, text: text, number: n}
}
