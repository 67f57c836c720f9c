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
	for _, command := range []string{"config|get", "config|set", "config|rewrite", "acl|list", "acl|setuser", "acl|deluser", "client|list"} {
		if !allows(user, command, adminCategories...) {
			return false
		}
	}
	return allows(user, "info", "@slow", "@dangerous") && allows(user, "cluster|nodes", "@slow") && allows(user, "dbsize", "@keyspace", "@read", "@fast")
}

var adminCategories = []string{"@admin", "@slow", "@dangerous"}

// allows reports whether a user is on and may run a command of these categories. Selectors do not count.
func allows(user spec.User, command string, categories ...string) (allowed bool) {
	parent, _, _ := strings.Cut(command, "|")
	names, inSelector := append([]string{"@all", command, parent}, categories...), false
	for _, rule := range user.Rights {
		switch rule = strings.ToLower(rule); {
		case inSelector || rule[0] == '(':
			inSelector = !strings.HasSuffix(rule, ")")
		case rule == "allcommands" || rule == "nocommands":
			allowed = rule == "allcommands"
		case (rule[0] == '+' || rule[0] == '-') && slices.Contains(names, rule[1:]):
			allowed = rule[0] == '+'
		}
	}
	return user.Enabled && allowed
}
