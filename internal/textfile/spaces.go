package textfile

import (
	"fmt"
	"strings"
	"unicode"
)

// CheckYAMLSpaces names a character that looks like a space or like nothing, and
// that YAML takes for text, if it stands before a line's value. Web pages and word processors put them there.
func CheckYAMLSpaces(text string) error {
	for i, line := range strings.Split(text, "\n") {
		if err := checkSpaces(line); err != nil {
			return fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return nil
}

func checkSpaces(line string) error {
	inValue := false
	for _, r := range line {
		switch {
		case r > unicode.MaxASCII && (unicode.IsSpace(r) || unicode.Is(unicode.Cf, r)):
			if r == '\u00a0' {
				return fmt.Errorf("there is a no-break space (%U): replace it with a plain space", r)
			}
			return fmt.Errorf("there is an invisible character (%U): replace it with a plain space, or remove it", r)
		case r == ' ' || r == '\t' || r == '-' && !inValue:
		case inValue || strings.ContainsRune(`#"'`, r) || !strings.Contains(line, ":"):
			return nil
		case r == ':':
			inValue = true
		}
	}
	return nil
}
