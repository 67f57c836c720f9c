package acl

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	maxPasswords = 1024
	maxSelectors = 1024
)

var errSyntax = errors.New("Syntax error")

type digest = [sha256.Size]byte

// Rules are all that is known of a user. Once published they never change.
type Rules struct {
	enabled, noPassword bool
	// skipSanitizing is only shown: every payload is checked.
	skipSanitizing bool
	passwords      []digest
	// selectors starts with the user's own rules, the root.
	selectors []Selector
}

// editor applies rules to a private copy.
type editor struct {
	Rules
	catalog     *Catalog
	allChannels bool // in a new selector
}

func (e *editor) reset() {
	e.Rules = Rules{selectors: []Selector{{allChannels: e.allChannels}}}
}

func (e *editor) startFrom(r *Rules) {
	e.Rules = *r
	e.passwords, e.selectors = slices.Clone(r.passwords), slices.Clone(r.selectors)
	e.selectors[0] = r.selectors[0].clone()
}

// applyAll takes rules in which a selector may span several words.
func (e *editor) applyAll(words []string) (*Rules, error) {
	for i := 0; i < len(words); i++ {
		first := i
		if strings.HasPrefix(words[i], "(") {
			for i < len(words) && !strings.HasSuffix(words[i], ")") {
				i++
			}
			if i == len(words) {
				return nil, &RuleError{Index: first, Rule: words[first], Cause: errUnmatched}
			}
		}
		rule := strings.Join(words[first:i+1], " ")
		if err := e.apply(rule); err != nil {
			return nil, &RuleError{Index: first, Rule: rule, Cause: err}
		}
	}
	e.selectors[0].finish(e.catalog)
	rules := e.Rules
	return &rules, nil
}

func (e *editor) apply(rule string) error {
	switch word := lower(rule); word {
	case "":
	case "on", "off":
		e.enabled = word == "on"
	case "nopass", "resetpass":
		e.noPassword, e.passwords = word == "nopass", nil
	case "sanitize-payload", "skip-sanitize-payload":
		e.skipSanitizing = word != "sanitize-payload"
	case "clearselectors":
		e.selectors = e.selectors[:1]
	case "reset":
		e.reset()
	default:
		switch rule[0] {
		case '>', '<', '#', '!':
			return e.changePassword(rule[0], rule[1:])
		case '(':
			return e.addSelector(fields(rule[1 : len(rule)-1]))
		}
		return e.selectors[0].apply(rule, e.catalog)
	}
	return nil
}

func (e *editor) changePassword(sign byte, text string) error {
	hash := sha256.Sum256([]byte(text))
	if sign == '#' || sign == '!' {
		decoded, err := hex.DecodeString(text)
		if err != nil || len(decoded) != len(hash) || text != lower(text) {
			return errors.New("The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters")
		}
		hash = digest(decoded)
	}
	adding, at := sign == '>' || sign == '#', slices.Index(e.passwords, hash)
	switch {
	case !adding && at < 0:
		return errors.New("The password you are trying to remove from the user does not exist")
	case !adding:
		e.passwords = slices.Delete(e.passwords, at, at+1)
	case at >= 0:
	case len(e.passwords) == maxPasswords:
		return fmt.Errorf("A user can have at most %d passwords", maxPasswords)
	default:
		e.passwords, e.noPassword = append(e.passwords, hash), false
	}
	return nil
}

func (e *editor) addSelector(rules []string) error {
	if len(e.selectors) > maxSelectors {
		return fmt.Errorf("A user can have at most %d selectors", maxSelectors)
	}
	s := Selector{allChannels: e.allChannels}
	for _, rule := range rules {
		if err := s.apply(rule, e.catalog); err != nil {
			return err
		}
		if strings.HasSuffix(rule, ")") {
			// Read back from a file, it would end the selector and give the rest to the root.
			return errors.New("A rule inside a selector cannot end with ')'; in a pattern, write [)]")
		}
	}
	s.finish(e.catalog)
	e.selectors = append(e.selectors, s)
	return nil
}

// accept takes a time that depends on no password, only on how many there are.
func (r *Rules) accept(password digest) bool {
	matches := 0
	for i := range r.passwords {
		matches |= subtle.ConstantTimeCompare(password[:], r.passwords[i][:])
	}
	return r.enabled && (r.noPassword || matches == 1)
}

// Open reports whether anybody can log in as the user.
func (r *Rules) Open() bool { return r.enabled && r.noPassword }

// Enabled reports whether the user is on.
func (r *Rules) Enabled() bool { return r.enabled }

// NoPassword reports whether the user has the rule nopass.
func (r *Rules) NoPassword() bool { return r.noPassword }

// Flags returns the rules that are plain words.
func (r *Rules) Flags() []string {
	flags := []string{"off"}
	if r.enabled {
		flags[0] = "on"
	}
	if r.noPassword {
		flags = append(flags, "nopass")
	}
	if r.skipSanitizing {
		return append(flags, "skip-sanitize-payload")
	}
	return append(flags, "sanitize-payload")
}

// Hashes returns the SHA-256 of each password, in hexadecimal.
func (r *Rules) Hashes() []string {
	hashes := make([]string, len(r.passwords))
	for i := range r.passwords {
		hashes[i] = hex.EncodeToString(r.passwords[i][:])
	}
	return hashes
}

// Selectors returns the root, followed by the other selectors.
func (r *Rules) Selectors() []Selector { return r.selectors }

// Words returns rules that make a new user the same as this one.
func (r *Rules) Words() []string {
	words := r.Flags()
	for _, hash := range r.Hashes() {
		words = append(words, "#"+hash)
	}
	words = append(words, r.selectors[0].words()...)
	for i := 1; i < len(r.selectors); i++ {
		inner := r.selectors[i].words()
		inner[0] = "(" + inner[0]
		inner[len(inner)-1] += ")"
		words = append(words, inner...)
	}
	return words
}

const separators = " \t\n\v\f\r\x00"

// isWord reports whether text would be one word of a line of the ACL file.
func isWord(text string) bool { return !strings.ContainsAny(text, separators) }

func fields(line string) []string {
	return strings.FieldsFunc(line, func(r rune) bool { return r != 0 && strings.ContainsRune(separators, r) })
}
