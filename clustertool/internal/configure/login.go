package configure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/internal/resp"
)

// Login returns an Admin that gets into each node before, while and after the file is applied.
// Its own login is one that the file leaves valid. It falls back on the given one, and
// then on none at all, which is what a new node takes.
func Login(given admin.Admin, file string, wanted spec.Cluster) (admin.Admin, error) {
	requirepass, statesPassword := wanted.Setting("requirepass")
	if !wanted.StatesUsers && !statesPassword {
		return given, nil
	}
	name := cmp.Or(given.User, "default")
	var after admin.Admin
	switch own := wanted.User(name); {
	case own == nil && name == "default" && statesPassword:
		after = given.As("", requirepass)
	case own == nil && (name == "default" || !wanted.StatesUsers):
		after = given
	case own != nil && administers(*own) && (own.NoPass || slices.Contains(own.Hashes, spec.HashRule(given.Password))):
		after = given
	case own != nil && canLogIn(*own):
		after = loginAs(given, *own)
	default:
		i := slices.IndexFunc(wanted.Users, canLogIn)
		if i < 0 {
			return given, fmt.Errorf("%s would lock clustertool out: it needs a user that is on, has +@all, and has a password that is not only a hash", file)
		}
		after = loginAs(given, wanted.Users[i])
	}
	after.Fallbacks = []resp.Credentials{{User: given.User, Password: given.Password}}
	if user := wanted.User(cmp.Or(after.User, "default")); user != nil { // a rotation that has just begun
		for _, password := range user.Passwords {
			after.Fallbacks = append(after.Fallbacks, resp.Credentials{User: after.User, Password: password})
		}
	}
	// A new node may have been started with a password for its default user.
	after.Fallbacks = append(after.Fallbacks, resp.Credentials{})
	for _, password := range []string{requirepass, given.Password} {
		after.Fallbacks = append(after.Fallbacks, resp.Credentials{Password: password})
	}
	tried := map[resp.Credentials]bool{{User: after.User, Password: after.Password}: true}
	after.Fallbacks = slices.DeleteFunc(after.Fallbacks, func(login resp.Credentials) bool {
		defer func() { tried[login] = true }()
		return tried[login]
	})
	return after, nil
}

func loginAs(a admin.Admin, user spec.User) admin.Admin {
	if user.NoPass {
		return a.As(user.Name, "")
	}
	return a.As(user.Name, user.Passwords[0])
}

func canLogIn(user spec.User) bool {
	return administers(user) && (user.NoPass || len(user.Passwords) > 0)
}

// administers reports whether a user could apply a file, and so undo what this one does.
func administers(user spec.User) bool {
	var config, acl bool
	for _, rule := range user.Rights {
		allows := rule[0] == '+' || rule == "allcommands"
		switch strings.ToLower(strings.TrimLeft(rule, "+-")) {
		case "@all", "@admin", "@dangerous", "@slow", "allcommands", "nocommands":
			config, acl = allows, allows
		case "config", "config|set":
			config = allows
		case "acl", "acl|setuser":
			acl = allows
		}
	}
	return user.Enabled && config && acl
}
