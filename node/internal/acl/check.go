package acl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/glob"
)

// Request is what a command asks for.
type Request struct {
	// Command is a Command's ID.
	Command int
	Args    [][]byte
	Keys    []KeyUse
	// Channels are among Args. If Patterns is set they are patterns, which a user
	// must have letter for letter.
	Channels [][]byte
	Patterns bool
	// Databases are needed only if the rules limit them.
	Databases []int
}

// KeyUse is a key that a request names.
type KeyUse struct {
	Name   []byte
	Access Access
}

// Reason says what was refused.
type Reason uint8

// The reasons. Of several selectors' refusals, the one with the greatest is reported.
const (
	Allowed Reason = iota
	DeniedCommand
	DeniedDatabase
	DeniedKey
	DeniedChannel
	DeniedAuth
	reasons
)

// String returns the word that ACL LOG uses.
func (r Reason) String() string {
	return [reasons]string{"", "command", "database", "key", "channel", "auth"}[r]
}

// Denial is the outcome of a check. Its zero value allows.
type Denial struct {
	Reason Reason
	// Object is the key, the channel or the database.
	Object []byte
	place  int
}

// Check allows a request that any one selector allows.
func (r *Rules) Check(request *Request) Denial {
	var furthest Denial
	for i := range r.selectors {
		d := r.selectors[i].check(request)
		if d.Reason == Allowed {
			return d
		}
		if d.Reason > furthest.Reason || (d.Reason == furthest.Reason && d.place > furthest.place) {
			furthest = d
		}
	}
	return furthest
}

func (s *Selector) check(request *Request) Denial {
	if !s.commands.allow(request.Command, request.Args) {
		return Denial{Reason: DeniedCommand}
	}
	for i, db := range request.Databases {
		if !s.databases.allow(db) {
			return Denial{DeniedDatabase, request.databaseName(db), i}
		}
	}
	for i, key := range request.Keys {
		if !s.allowsKey(key) {
			return Denial{DeniedKey, key.Name, i}
		}
	}
	for i, channel := range request.Channels {
		if !s.allowsChannel(channel, request.Patterns) {
			return Denial{DeniedChannel, channel, i}
		}
	}
	return Denial{}
}

func (r *Request) databaseName(db int) []byte {
	if db == AllDatabases {
		return r.Args[0]
	}
	return strconv.AppendInt(nil, int64(db), 10)
}

func (s *Selector) allowsKey(key KeyUse) bool {
	return s.allKeys || slices.ContainsFunc(s.keys, func(p keyPattern) bool {
		return p.access&key.Access == key.Access && glob.Match(p.glob, key.Name)
	})
}

func (s *Selector) allowsChannel(name []byte, isPattern bool) bool {
	return s.allChannels || slices.ContainsFunc(s.channels, func(allowed string) bool {
		if isPattern {
			return allowed == string(name)
		}
		return glob.Match(allowed, name)
	})
}

// ReadsAnyKey reports whether a selector that allows a request may also read
// every key, as a command must that does not name all that it reads.
func (r *Rules) ReadsAnyKey(request *Request) bool {
	return slices.ContainsFunc(r.selectors, func(s Selector) bool {
		return (s.allKeys || slices.Contains(s.keys, keyPattern{"*", Read})) && s.check(request).Reason == Allowed
	})
}

// AllowsPrefix reports whether a selector that allows a request also allows every key with a prefix.
func (r *Rules) AllowsPrefix(request *Request, prefix string, access Access) bool {
	covers := func(p keyPattern) bool {
		// A pattern that ends in a star, and matches the prefix, matches it with anything after it too.
		before, open := strings.CutSuffix(p.glob, "*")
		escaped := (len(before)-len(strings.TrimRight(before, `\`)))%2 == 1
		inClass := strings.LastIndex(before, "[") > strings.LastIndex(strings.ReplaceAll(before, `\]`, "  "), "]")
		return open && !escaped && !inClass && p.access&access == access && (before == "" || glob.Match(p.glob, prefix))
	}
	return slices.ContainsFunc(r.selectors, func(s Selector) bool {
		return (s.allKeys || slices.ContainsFunc(s.keys, covers)) && s.check(request).Reason == Allowed
	})
}

// AllowsChannel reports whether any selector has a channel, or a pattern of channels.
func (r *Rules) AllowsChannel(name []byte, isPattern bool) bool {
	return slices.ContainsFunc(r.selectors, func(s Selector) bool { return s.allowsChannel(name, isPattern) })
}

// MayRevokeChannels reports whether a rule can take a channel from a user.
func MayRevokeChannels(rule string) bool {
	return slices.Contains([]string{"reset", "resetchannels", "clearselectors"}, strings.ToLower(rule))
}

func (r *Rules) unrestricted() bool {
	return slices.ContainsFunc(r.selectors, func(s Selector) bool {
		return s.allKeys && s.allChannels && !s.databases.limited && s.commands.allowAll()
	})
}
