package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/slotd/slotd/internal/resp"
)

// parseConf reads the redis.conf format: a name and its words on each line.
func parseConf(text string) ([]directive, error) {
	var directives []directive
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimLeftFunc(line, unicode.IsSpace)
		if line == "" || line[0] == '#' {
			continue
		}
		if !utf8.ValidString(line) {
			return nil, errNotUTF8(i + 1)
		}
		words, err := splitWords(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		directives = append(directives, directive{name: strings.ToLower(words[0]), words: words[1:], line: i + 1})
	}
	return directives, nil
}

// Text in a legacy code page would give a password that no UTF-8 client can match.
func errNotUTF8(line int) error {
	return fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", line)
}

func splitWords(line string) ([]string, error) {
	split, ok := resp.SplitWords([]byte(line), nil)
	if !ok {
		return nil, errors.New("a quote is not closed, or has text right after it")
	}
	words := make([]string, len(split))
	for i, word := range split {
		words[i] = string(word)
	}
	return words, nil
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
