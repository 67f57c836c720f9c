package dialect

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
)

var gotoWord = regexp.MustCompile(`\bgoto\b`)

// alias stands for the word goto while a text is parsed: it is a keyword to the
// parser, and a name in Lua 5.1. The alias is empty if the text lacks the word.
type alias string

func hideGoto(source string) (string, alias) {
	if !strings.Contains(source, "goto") {
		return source, ""
	}
	// No text can spell its own hash.
	name := fmt.Sprintf("goto%.8x", sha256.Sum256([]byte(source)))
	return gotoWord.ReplaceAllLiteralString(source, name), alias(name)
}

func (a alias) undo(text string) string {
	if a == "" {
		return text
	}
	return strings.ReplaceAll(text, string(a), "goto")
}
