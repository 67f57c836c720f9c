package config

import (
	"errors"
	"slices"
	"strings"
)

// ShutdownFlags are the options of a shutdown. With none, a node waits for its
// replicas, saves if it has save rules, and stays up if that fails.
type ShutdownFlags uint8

// The options of SHUTDOWN, shutdown-on-sigint and shutdown-on-sigterm.
const (
	ShutdownSave     ShutdownFlags = 1 << iota // save even without save rules
	ShutdownNoSave                             // do not save
	ShutdownNow                                // do not wait for replicas
	ShutdownForce                              // stop even if saving fails
	ShutdownSafe                               // stay up while the node has slots
	ShutdownFailover                           // hand over first, as happens anyway
)

// The name at index i > 0 stands for bit i-1.
var shutdownFlagNames = []string{"default", "save", "nosave", "now", "force", "safe", "failover"}

var shutdownFlags = codec[ShutdownFlags]{
	syntax:    "`default`, or any of `save`, `nosave`, `now`, `force`, `safe`, `failover`",
	manyWords: true,
	parse: func(dst *ShutdownFlags, text string) error {
		var flags ShutdownFlags
		for word := range strings.SplitSeq(strings.ToLower(text), " ") {
			i := slices.Index(shutdownFlagNames, word)
			if i < 0 {
				return notOneOf(shutdownFlagNames)
			}
			flags |= 1 << i >> 1
		}
		if flags&ShutdownSave != 0 && flags&ShutdownNoSave != 0 {
			return errors.New("shutdown options SAVE and NOSAVE can't be used simultaneously")
		}
		*dst = flags
		return nil
	},
	format: func(flags ShutdownFlags) string {
		if flags == 0 {
			return shutdownFlagNames[0]
		}
		var words []string
		for bit, name := range shutdownFlagNames[1:] {
			if flags&(1<<bit) != 0 {
				words = append(words, name)
			}
		}
		return strings.Join(words, " ")
	},
}
