package compiler

import (
	"math"
	"strings"
)

func (l *lexer) scanString() lexeme {
	quote := l.source[l.at : l.at+1]
	var text strings.Builder
	for l.at++; ; {
		switch c := l.char(0); {
		case l.at == len(l.source):
			l.failNear("unfinished string", tokenEOF.String())
		case isNewline(c):
			l.failNear("unfinished string", quote+text.String())
		case c == quote[0]:
			l.at++
			return lexeme{token: tokenString, text: text.String(), opener: quote, closer: quote}
		case c != '\\':
			text.WriteByte(c)
			l.at++
		default:
			if l.at++; l.at < len(l.source) {
				code := l.escape()
				if code > math.MaxUint8 {
					l.failNear("escape sequence too large", quote+text.String())
				}
				text.WriteByte(byte(code))
			}
		}
	}
}

// escape reads what follows a backslash.
func (l *lexer) escape() (code int) {
	c := l.char(0)
	switch {
	case isNewline(c):
		l.newline()
		return '\n'
	case isDigit(c):
		for end := l.at + 3; l.at < end && isDigit(l.char(0)); l.at++ {
			code = 10*code + int(l.char(0)-'0')
		}
		return code
	}
	l.at++
	if i := strings.IndexByte("abfnrtv", c); i >= 0 {
		return int("\a\b\f\n\r\t\v"[i])
	}
	return int(c)
}

// bracket counts the equals signs after the bracket at hand, and reports whether its like follows them.
func (l *lexer) bracket() (level int, isLong bool) {
	for l.char(1+level) == '=' {
		level++
	}
	return level, l.char(1+level) == l.char(0)
}

// scanLong reads a string or a comment in long brackets.
func (l *lexer) scanLong(level int, what string) lexeme {
	opener := l.source[l.at : l.at+level+2]
	if l.at += len(opener); isNewline(l.char(0)) {
		l.newline()
	}
	var text strings.Builder
	for l.at < len(l.source) {
		c := l.source[l.at]
		if isNewline(c) {
			l.newline()
			text.WriteByte('\n')
			continue
		}
		if c == ']' {
			if found, isLong := l.bracket(); isLong && found == level {
				l.at += len(opener)
				return lexeme{token: tokenString, text: text.String(), opener: opener, closer: l.source[l.at-len(opener) : l.at]}
			}
		}
		text.WriteByte(c)
		l.at++
	}
	l.failNear("unfinished long "+what, tokenEOF.String())
	return lexeme{}
}
