package config

import (
	"fmt"
	"strings"
	"unicode"
)

// unknownSetting explains a name that is not in the table. It quotes no more
// than the name, since in "requirepass=x" the rest is a secret.
func unknownSetting(word string) error {
	name := word
	if i := strings.IndexFunc(word, func(r rune) bool { return r == ':' || r == '=' || unicode.IsSpace(r) }); i > 0 {
		name = word[:i]
		if lookup(name) != nil {
			return fmt.Errorf("%s must be followed by a plain space and its value, unless the file's name ends in .yaml", name)
		}
	}
	const maxTypos, maxNameLen = 2, 80
	name = name[:min(len(name), maxNameLen)]
	nearest, least := "", maxTypos+1
	for s := range allSettings {
		if typos := editDistance(strings.ReplaceAll(name, "_", "-"), s.name); typos < least {
			nearest, least = s.name, typos
		}
	}
	if nearest == "" {
		return fmt.Errorf("unknown setting %q", name)
	}
	return fmt.Errorf("unknown setting %q; did you mean %s?", name, nearest)
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
