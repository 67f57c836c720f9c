package config

import (
	"fmt"
	"slices"
	"strings"
)

// A setting is one row of the table.
type setting struct {
	name string
	// alias is an older name that Redis still accepts, or Valkey's.
	alias   string
	initial string
	traits  trait
	value   value
	help    string
}

type trait uint8

const (
	// startOnly settings cannot be changed by CONFIG SET.
	startOnly trait = 1 << iota
	// protected settings choose which files the node writes, so CONFIG SET
	// changes them only under enable-protected-configs.
	protected
	// secret values appear in no log and no error.
	secret
	// additive values accumulate over the lines of a file.
	additive
	// reread settings name TLS files, which CONFIG SET loads even if the name is the same.
	reread
)

// support is how much of a setting slotd implements.
type support uint8

const (
	honoured support = iota
	// ignored settings tune something that slotd does not have.
	ignored
	// refused settings promise a protection that slotd does not give, so only
	// the value that turns them off is accepted.
	refused
)

// A value is a codec bound to its place in a Config.
type value struct {
	support   support
	syntax    string
	manyWords bool
	parse     func(c *Config, text string) error
	format    func(c *Config) string
	// show, if set, is what CONFIG GET gives in place of format.
	show func(c *Config) string
}

func (v value) shown(c *Config) string {
	if v.show != nil {
		return v.show(c)
	}
	return v.format(c)
}

// in binds the codec to a field.
func (k codec[T]) in(field func(*Config) *T) value {
	return value{
		syntax:    k.syntax,
		manyWords: k.manyWords,
		parse:     func(c *Config, text string) error { return k.parse(field(c), text) },
		format:    func(c *Config) string { return k.format(*field(c)) },
	}
}

// ignore returns a setting whose value is checked and remembered, and no more.
func ignore[T any](name, initial string, k codec[T]) setting {
	return setting{name: name, initial: initial, value: value{
		support:   ignored,
		syntax:    k.syntax,
		manyWords: k.manyWords,
		parse: func(c *Config, text string) error {
			var v T
			if err := k.parse(&v, text); err != nil {
				return err
			}
			c.inert[name] = k.format(v)
			return nil
		},
		format: func(c *Config) string {
			if text, given := c.inert[name]; given {
				return text
			}
			return initial
		},
	}}
}

// refuse returns a setting that takes only the value off, and says why.
func refuse(name, off, reason string) setting {
	return setting{name: name, initial: off, help: reason, value: value{
		support:   refused,
		manyWords: true,
		parse: func(_ *Config, text string) error {
			if !strings.EqualFold(text, off) {
				return fmt.Errorf("%s, so only %q is accepted", reason, off)
			}
			return nil
		},
		format: func(*Config) string { return off },
	}}
}

func (s setting) aliased(alias string) setting {
	s.alias = alias
	return s
}

// A section is a group of settings under one heading of the reference.
type section struct {
	title    string
	settings []setting
}

var table = []section{
	{"Network", networkSettings},
	{"TLS", tlsSettings},
	{"Access", accessSettings},
	{"Process", processSettings},
	{"Data", dataSettings},
	{"Memory", memorySettings},
	{"Scripts", scriptSettings},
	{"Search", searchSettings},
	{"Monitoring", monitoringSettings},
	{"Persistence", persistenceSettings},
	{"Replication", replicationSettings},
	{"Cluster", clusterSettings},
	{"Proxy", proxySettings},
	{"Refused", refusedSettings},
	{"Ignored", slices.Concat(ignoredSettings, laterSettings)},
}

// allSettings iterates over the table in order.
func allSettings(yield func(*setting) bool) {
	for _, section := range table {
		for i := range section.settings {
			if !yield(&section.settings[i]) {
				return
			}
		}
	}
}

// lookup finds a setting by its name or alias in any case, or returns nil.
func lookup(name string) *setting {
	name = strings.ToLower(name)
	for s := range allSettings {
		if name == s.name || name == s.alias && name != "" {
			return s
		}
	}
	return nil
}

// Set gives the named setting a value, written as CONFIG SET takes it. It is
// for a Config that has not been published yet.
func (c *Config) Set(name, text string) error {
	s := lookup(name)
	if s == nil {
		return unknownSetting(name)
	}
	if err := s.value.parse(c, text); err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return nil
}
