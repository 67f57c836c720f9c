package acl

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

var errUnmatched = errors.New("Unmatched parenthesis in acl selector")

// RuleError is a rule that cannot be applied. Its text is that of ACL SETUSER.
type RuleError struct {
	// Index is the place of the rule's first word.
	Index int
	Rule  string
	Cause error
}

func (e *RuleError) Error() string {
	shown := e.Rule
	if slices.ContainsFunc(fields(strings.TrimLeft(shown, "(")), isSecret) {
		shown = "(redacted)"
	}
	if errors.Is(e.Cause, errUnmatched) {
		return fmt.Sprintf("%v starting at '%.128s'.", e.Cause, shown)
	}
	return fmt.Sprintf("Error in ACL SETUSER modifier '%.128s': %v", shown, e.Cause)
}

func isSecret(word string) bool { return strings.ContainsAny(word[:1], "<>#!") }

// forLog leaves out a word that may be part of a password, as what follows a space in one is.
func (e *RuleError) forLog() error {
	if errors.Is(e.Cause, errUnknownName) && !strings.Contains(e.Rule, " ") {
		return fmt.Errorf("rule %d, %.80q: %w", e.Index+1, e.Rule, e.Cause)
	}
	return fmt.Errorf("rule %d: %w", e.Index+1, e.Cause)
}
