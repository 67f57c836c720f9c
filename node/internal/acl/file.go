package acl

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/slotd/slotd/internal/textfile"
)

const maxFileBytes = 64 << 20

// ReadFile reads an ACL file, each of whose lines is "user", a name and rules. Nothing is quoted.
func ReadFile(path string) ([]Definition, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	var definitions []Definition
	number := 0
	for line := range strings.Lines(text) {
		number++
		words := fields(line)
		if len(words) == 0 || words[0][0] == '#' {
			continue
		}
		switch place := fmt.Sprintf("%s line %d", path, number); {
		case !utf8.ValidString(line):
			// Text in a legacy code page would give a password that no UTF-8 client can match.
			return nil, fmt.Errorf("%s is not UTF-8: save the file as UTF-8", place)
		case lower(words[0]) != "user":
			return nil, fmt.Errorf(`%s does not start with "user" and a space`, place)
		default:
			definitions = append(definitions, Definition{place, words[1:]})
		}
	}
	return definitions, nil
}

// Line returns the user as a line of an ACL file, without its end.
func (u *User) Line() string { return "user " + u.name + " " + strings.Join(u.Rules().Words(), " ") }

// FileText returns the users as an ACL file, or why ReadFile would refuse that.
func (s *Users) FileText() (string, error) {
	var text strings.Builder
	for _, user := range s.All() {
		line := user.Line()
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("the name or a rule of user %.80q is not UTF-8, which an ACL file must be", user.name)
		}
		text.WriteString(line + "\n")
	}
	if text.Len() > maxFileBytes {
		return "", fmt.Errorf("the ACL file would be larger than the limit of %d bytes", maxFileBytes)
	}
	return text.String(), nil
}
