package acl

import (
	"errors"
	"slices"
	"strings"
)

// Access is what a command does with a key's value.
type Access uint8

// The kinds of access. A command such as EXISTS needs neither, only a pattern that matches.
const (
	Read Access = 1 << iota
	Write
)

// Selector is a set of rights, which must cover the whole of a request.
type Selector struct {
	commands             commandRules
	allKeys, allChannels bool
	keys                 []keyPattern
	channels             []string
	databases            databaseRules
}

type keyPattern struct {
	glob   string
	access Access
}

var (
	errAfterAllKeys = errors.New("Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid " +
		"and does not have any effect. Try 'resetkeys' to start with an empty list of patterns")
	errAfterAllChannels = errors.New("Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid " +
		"and does not have any effect. Try 'resetchannels' to start with an empty list of channels")
)

func (s *Selector) apply(rule string, catalog *Catalog) (err error) {
	switch lower(rule) {
	case "allkeys", "~*":
		s.allKeys, s.keys = true, nil
	case "resetkeys":
		s.allKeys, s.keys = false, nil
	case "allchannels", "&*":
		s.allChannels, s.channels = true, nil
	case "resetchannels":
		s.allChannels, s.channels = false, nil
	case "allcommands":
		s.commands = commandRules{all: true}
	case "nocommands":
		s.commands = commandRules{}
	case "alldbs":
		s.databases = databaseRules{}
	case "resetdbs":
		s.databases = databaseRules{limited: true}
	default:
		if list, found := strings.CutPrefix(lower(rule), "db="); found {
			s.databases, err = parseDatabases(list)
			return err
		}
		switch rule[0] {
		case '+', '-':
			return s.commands.apply(rule, catalog)
		case '~', '%':
			return s.addKeys(rule)
		case '&':
			return s.addChannels(rule[1:])
		}
		return errSyntax
	}
	return nil
}

func (s *Selector) addKeys(rule string) error {
	if s.allKeys {
		return errAfterAllKeys
	}
	letters, glob, found := strings.Cut(rule, "~")
	pattern := keyPattern{glob: glob}
	if letters == "" {
		letters = "%RW"
	}
	for _, letter := range lower(letters[1:]) {
		switch letter {
		case 'r':
			pattern.access |= Read
		case 'w':
			pattern.access |= Write
		default:
			return errSyntax
		}
	}
	if !found || pattern.access == 0 || !isWord(glob) {
		return errSyntax
	}
	s.keys = append(s.keys, pattern)
	return nil
}

func (s *Selector) addChannels(glob string) error {
	switch {
	case s.allChannels:
		return errAfterAllChannels
	case !isWord(glob):
		return errSyntax
	}
	s.channels = append(s.channels, glob)
	return nil
}

// finish merges repeated patterns, and makes the selector ready for checks.
func (s *Selector) finish(catalog *Catalog) {
	s.commands.compile(catalog)
	var keys []keyPattern
	places := map[string]int{}
	for _, pattern := range s.keys {
		if i, repeated := places[pattern.glob]; repeated {
			keys[i].access |= pattern.access
		} else {
			places[pattern.glob], keys = len(keys), append(keys, pattern)
		}
	}
	// "~*" cannot be written beside another pattern, so it must not be kept beside one.
	if s.keys = keys; slices.Contains(keys, keyPattern{"*", Read | Write}) {
		s.allKeys, s.keys = true, nil
	}
	seen := map[string]bool{}
	s.channels = slices.DeleteFunc(s.channels, func(glob string) bool {
		repeated := seen[glob]
		seen[glob] = true
		return repeated
	})
}

func (s Selector) clone() Selector {
	s.commands.rules, s.keys, s.channels = slices.Clone(s.commands.rules), slices.Clone(s.keys), slices.Clone(s.channels)
	return s
}

// Commands returns the selector's command rules.
func (s *Selector) Commands() []string { return s.commands.words() }

// Keys returns the selector's key rules.
func (s *Selector) Keys() []string {
	if s.allKeys {
		return []string{"~*"}
	}
	var words []string
	for _, pattern := range s.keys {
		words = append(words, [...]string{Read: "%R~", Write: "%W~", Read | Write: "~"}[pattern.access]+pattern.glob)
	}
	return words
}

// Channels returns the selector's channel rules.
func (s *Selector) Channels() []string {
	if s.allChannels {
		return []string{"&*"}
	}
	var words []string
	for _, glob := range s.channels {
		words = append(words, "&"+glob)
	}
	return words
}

// words returns rules that give this selector whatever acl-pubsub-default is.
func (s *Selector) words() []string {
	words := s.Keys()
	if !s.allChannels {
		words = append(words, "resetchannels")
	}
	return slices.Concat(words, s.Channels(), s.Databases(), s.Commands())
}
