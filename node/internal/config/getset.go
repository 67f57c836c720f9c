package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/glob"
)

// Pair is a setting's name and its value as text.
type Pair struct {
	Name, Value string
}

// Match returns the settings that CONFIG GET reports for the patterns. An alias
// is a name like any other, and a plain name is echoed as it was typed.
func (c *Config) Match(patterns ...string) []Pair {
	var pairs []Pair
	for s := range allSettings {
		for _, name := range []string{s.name, s.alias} {
			i := slices.IndexFunc(patterns, func(pattern string) bool { return glob.MatchFold(pattern, name) })
			if name == "" || i < 0 {
				continue
			}
			if glob.IsLiteral(patterns[i]) {
				name = patterns[i]
			}
			pairs = append(pairs, Pair{name, s.value.shown(c)})
		}
	}
	return pairs
}

// Set is CONFIG SET: it changes all of the settings or none. local says whether
// the client is on this machine. The error's text is Redis's, without its code.
func (l *Live) Set(pairs []Pair, local bool) error {
	failed := func(name string, cause error) error {
		return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %w", name, cause)
	}
	var settings []*setting
	for _, pair := range pairs {
		s := lookup(pair.Name)
		switch {
		case s == nil:
			return fmt.Errorf("Unknown option or number of arguments for CONFIG SET - '%.128s'", pair.Name)
		case s.traits&protected != 0 && !l.Get().EnableProtectedConfigs.Allows(local):
			return failed(pair.Name, errors.New("can't set protected config"))
		case s.traits&startOnly != 0:
			return failed(pair.Name, errors.New("can't set immutable config"))
		case slices.Contains(settings, s):
			return failed(pair.Name, errors.New("duplicate parameter"))
		}
		settings = append(settings, s)
	}

	blamed := 0 // a hook does not say which setting it objects to
	err := l.Update(func(next *Config) error {
		for i, s := range settings {
			if err := s.value.parse(next, pairs[i].Value); err != nil {
				blamed = i
				return err
			}
			if s.traits&reread != 0 {
				next.rereads++
			}
		}
		if i := slices.Index(settings, lookup("dir")); i >= 0 {
			blamed = i
			return next.followDir(l.Get())
		}
		return nil
	})
	if err != nil {
		return failed(strings.ToLower(pairs[blamed].Name), err)
	}
	return nil
}

// IsSetting reports whether there is a setting of that name.
func IsSetting(name string) bool { return lookup(name) != nil }

// MayBeSecret reports whether the value given for a name must stay out of
// logs. An unknown name may be a misspelt requirepass.
func MayBeSecret(name string) bool {
	s := lookup(name)
	return s == nil || s.traits&secret != 0
}

// Ignored returns the value that has been given to a setting without effect, or nothing.
func (c *Config) Ignored(name string) string { return c.inert[name] }
