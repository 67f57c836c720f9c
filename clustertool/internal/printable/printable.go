// Package printable turns the bytes of keys, names and replies into text that shows what they are.
package printable

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

func isHidden(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }

// Name returns s, in quotes and with escapes if it would otherwise be misread.
func Name(s string) string {
	if s == "" || s[0] == '"' || s[0] == '(' || s != strings.TrimSpace(s) || strings.ContainsFunc(s, isHidden) {
		return strconv.Quote(s)
	}
	return s
}

// Line spells out the characters of s that could steer a terminal or end a line.
func Line(s string) string {
	if !strings.ContainsFunc(s, isHidden) {
		return s
	}
	var text strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if isHidden(r) {
			text.WriteString(strings.Trim(strconv.Quote(s[:size]), `"`))
		} else {
			text.WriteString(s[:size])
		}
		s = s[size:]
	}
	return text.String()
}

// JSON escapes the characters of a compact document that could steer a terminal, and that JSON lets stand.
func JSON(document string) string {
	if !strings.ContainsFunc(document, isHidden) {
		return document
	}
	var text strings.Builder
	for _, r := range document {
		if !isHidden(r) {
			text.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&text, `\u%04x`, unit)
		}
	}
	return text.String()
}
