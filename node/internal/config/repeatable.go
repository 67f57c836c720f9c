package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/slotd/slotd/node/internal/acl"
)

// Rename is a rename-command line. An empty To removes the command.
type Rename struct {
	// Place names the file and the line.
	Place    string
	From, To string
}

// isRepeatable is true of the directives that are not settings, as each line adds one thing.
func isRepeatable(name string) bool { return name == "user" || name == "rename-command" }

// addLines takes a repeatable directive. Only the command table can tell whether
// its words make sense, so they are kept with their place.
func (l *loader) addLines(place string, d directive) error {
	lines := [][]string{d.words}
	if d.wholeLines || len(d.words) == 1 {
		lines = nil
		for _, line := range d.words {
			words, err := splitWords(line)
			if err != nil {
				return fmt.Errorf("%s: %w", d.name, err)
			}
			if len(words) > 0 {
				lines = append(lines, words)
			}
		}
	}
	for i, words := range lines {
		place := place
		if len(lines) > 1 {
			place = fmt.Sprintf("%s, item %d", place, i+1)
		}
		switch {
		case d.name == "user" && len(l.reading) > 1:
			l.includedUsers = append(l.includedUsers, acl.Definition{Place: place, Words: words})
			fallthrough
		case d.name == "user":
			l.config.Users = append(l.config.Users, acl.Definition{Place: place, Words: words})
		case len(words) != 2:
			return errors.New(`rename-command takes a command and its new name, or "" to remove it`)
		default:
			l.config.Renames = append(l.config.Renames, Rename{place, words[0], words[1]})
		}
	}
	return nil
}

// userLines returns the user lines that the node's file needs, less their first word.
func (c *Config) userLines(users *acl.Users, included []acl.Definition) ([]string, error) {
	if users == nil || c.ACLFile != "" {
		return nil, nil
	}
	for _, user := range c.Users {
		if strings.HasPrefix(user.Place, commandLine) { // which the next start will have too
			included = append(included, user)
		}
	}
	definitions, err := users.Beyond(included, c.RequirePass)
	lines := make([]string, len(definitions))
	for i, words := range definitions {
		lines[i] = quoteWords(words)
	}
	return lines, err
}

func quoteWords(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quoteWord(word)
	}
	return strings.Join(quoted, " ")
}
