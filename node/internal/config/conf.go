package config

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const blanks = " \t\v\f"

// parseConf reads the redis.conf format: a name and its words on each line.
func parseConf(text string) ([]directive, error) {
	var directives []directive
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimLeftFunc(line, unicode.IsSpace)
		if line == "" || line[0] == '#' {
			continue
		}
		words, err := splitWords(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		directives = append(directives, directive{name: strings.ToLower(words[0]), words: words[1:], line: i + 1})
	}
	return directives, nil
}

// splitWords splits a line at blanks. Double quotes enclose blanks and escapes
// such as \n and \xff; single quotes enclose anything, with \' for a quote.
func splitWords(line string) ([]string, error) {
	var words []string
	for {
		if line = strings.TrimLeft(line, blanks); line == "" {
			return words, nil
		}
		end := strings.IndexAny(line, blanks+`"'`)
		if end < 0 {
			return append(words, line), nil
		}
		word, rest := line[:end], line[end:]
		if rest[0] == '"' || rest[0] == '\'' {
			quoted, after, err := unquote(rest)
			if err != nil {
				return nil, err
			}
			word, rest = word+quoted, after
		}
		words, line = append(words, word), rest
	}
}

// unquote decodes the quoted text at the start of s.
func unquote(s string) (text, rest string, err error) {
	quote := s[0]
	var decoded []byte
	for s = s[1:]; s != ""; {
		c, width := s[0], 1
		switch {
		case c == quote:
			if len(s) > 1 && !strings.Contains(blanks, s[1:2]) {
				return "", "", errors.New("a closing quote must be followed by a space")
			}
			return string(decoded), s[1:], nil
		case c == '\\' && len(s) > 1 && (quote == '"' || s[1] == quote):
			c, width = unescape(s)
		}
		decoded, s = append(decoded, c), s[width:]
	}
	return "", "", errors.New("a quote is not closed")
}

func unescape(s string) (c byte, width int) {
	if len(s) >= 4 && s[1] == 'x' {
		if n, err := strconv.ParseUint(s[2:4], 16, 8); err == nil {
			return byte(n), 4
		}
	}
	if i := strings.IndexByte("nrtba", s[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return s[1], 2
}

// quoteWord is the inverse of splitWords for one word. What it returns is
// printable and on one line, whatever the word holds.
func quoteWord(word string) string {
	var quoted strings.Builder
	for rest := word; rest != ""; {
		r, width := utf8.DecodeRuneInString(rest)
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r != utf8.RuneError && unicode.IsPrint(r):
			quoted.WriteRune(r)
		default:
			width = 1
			fmt.Fprintf(&quoted, `\x%02x`, rest[0])
		}
		rest = rest[width:]
	}
	if word != "" && quoted.String() == word && !strings.ContainsAny(word, " '") {
		return word
	}
	return `"` + quoted.String() + `"`
}
