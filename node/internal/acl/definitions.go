package acl

import (
	"errors"
	"fmt"
	"slices"
)

// Definition is a user as a line of a file gives it.
type Definition struct {
	// Place names the file and the line.
	Place string
	// Words are the name, followed by the rules.
	Words []string
}

// Replace makes the users those defined, or changes nothing. A user who stays
// keeps its identity. The default user has the password, if that is not empty,
// unless its definition has passwords of its own.
func (s *Users) Replace(definitions []Definition, password string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defined, err := s.defineLocked(definitions, password)
	if err != nil {
		return err
	}
	if defined[DefaultUser] == nil {
		defined[DefaultUser] = defaultRules(password)
	}
	for name := range s.byName {
		if defined[name] == nil {
			s.deleteLocked(name)
		}
	}
	for name, rules := range defined {
		s.putLocked(name, rules)
	}
	return nil
}

func (s *Users) defineLocked(definitions []Definition, password string) (map[string]*Rules, error) {
	defined := map[string]*Rules{}
	for _, d := range definitions {
		if len(d.Words) == 0 {
			return nil, fmt.Errorf("%s: the user has no name", d.Place)
		}
		name := d.Words[0]
		if err := checkName(name); err != nil {
			return nil, fmt.Errorf("%s: %w", d.Place, err)
		}
		if defined[name] != nil {
			return nil, fmt.Errorf("%s: user %.80q is defined twice", d.Place, name)
		}
		rules, err := s.newEditorLocked().applyAll(d.Words[1:])
		if invalid, is := errors.AsType[*RuleError](err); is {
			return nil, fmt.Errorf("%s: %w", d.Place, invalid.forLog())
		}
		if name == DefaultUser && rules.noPassword {
			rules = rules.withPassword(password)
		}
		defined[name] = rules
	}
	return defined, nil
}

// Beyond returns the name and rules of each user that Replace, given these
// arguments, would not create. It fails if Replace would create one wrongly.
func (s *Users) Beyond(definitions []Definition, password string) ([][]string, error) {
	s.mu.RLock()
	defined, err := s.defineLocked(definitions, password)
	s.mu.RUnlock()
	if err != nil {
		return nil, err
	}
	for _, d := range definitions {
		name := d.Words[0]
		if user := s.Find(name); user == nil || !slices.Equal(user.Rules().Words(), defined[name].Words()) {
			return nil, fmt.Errorf("user %.80q has changed, but is defined in %s", name, d.Place)
		}
	}
	var lines [][]string
	for _, user := range s.All() {
		words := user.Rules().Words()
		implied := user.name == DefaultUser && slices.Equal(words, defaultRules(password).Words())
		if defined[user.name] == nil && !implied {
			lines = append(lines, append([]string{user.name}, words...))
		}
	}
	return lines, nil
}
