package configure

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const trialPrefix = "clustertool-trial-"

// compareUsers has the node spell out each user's rights as it would list them. For that it
// holds a trial user for a moment, which is off and has no password.
func (p *Plan) compareUsers(ctx context.Context, client *redis.Client, n *node) error {
	if !p.wanted.StatesUsers {
		return nil
	}
	pipe, prefix := client.Pipeline(), trialPrefix+rand.Text()
	trials, deletion := make([]*redis.StatusCmd, len(p.wanted.Users)), []any{"ACL", "DELUSER", prefix}
	for i, user := range p.wanted.Users {
		trials[i] = pipe.ACLSetUser(ctx, fmt.Sprint(prefix, i), rulesOf(&spec.User{Rights: user.Rights})...)
		deletion = append(deletion, fmt.Sprint(prefix, i))
	}
	list, deleted := pipe.ACLList(ctx), pipe.Do(ctx, deletion...)
	_, _ = pipe.Exec(ctx) // each command has its own error
	for _, err := range []error{list.Err(), deleted.Err()} {
		if err != nil {
			return admin.Explain(n.Addr(), err)
		}
	}
	held := parseUsers(list.Val())
	for i := range p.wanted.Users {
		user := &p.wanted.Users[i]
		if err := trials[i].Err(); err != nil {
			return fmt.Errorf("%s line %d: user %s: %w", p.file, user.Line, user.Name, err)
		}
		listed := *user
		listed.Rights = held[fmt.Sprint(prefix, i)].Rights
		if old, exists := held[user.Name]; userChange(old, listed, exists) != "" {
			n.users = append(n.users, user)
			n.changes = append(n.changes, Difference{Kind: "user", Name: user.Name, Change: userChange(old, listed, exists)})
		}
	}
	replicator := p.after(n, "masteruser")
	for _, name := range slices.Sorted(maps.Keys(held)) {
		switch {
		case name == "default" || strings.HasPrefix(name, trialPrefix) || p.wanted.User(name) != nil:
		case name == replicator:
			return fmt.Errorf("replicas log in as %s, which %s does not list, and so would delete", name, p.file)
		default:
			n.surplus, n.changes = append(n.surplus, name), append(n.changes, Difference{Kind: "user", Name: printable.Name(name), Change: "deleted"})
		}
	}
	return nil
}

// rulesOf returns the rules that make any user into this one.
func rulesOf(user *spec.User) []string {
	return slices.Concat([]string{"reset", "resetchannels"}, user.Rights, user.Hashes, strings.Fields(accessOf(*user)))
}

func accessOf(user spec.User) string {
	state := "off"
	if user.Enabled {
		state = "on"
	}
	if user.NoPass {
		state += " nopass"
	}
	return state
}

// parseUsers reads the reply to ACL LIST.
func parseUsers(lines []string) map[string]spec.User {
	users := map[string]spec.User{}
	for _, line := range lines {
		rules := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' })
		if len(rules) < 2 {
			continue
		}
		user := spec.User{Name: rules[1]}
		for _, rule := range rules[2:] {
			switch {
			case rule == "on":
				user.Enabled = true
			case rule == "nopass":
				user.NoPass = true
			case rule[0] == '#':
				user.Hashes = append(user.Hashes, rule)
			case rule != "off" && rule != "sanitize-payload" && rule != "resetchannels":
				user.Rights = append(user.Rights, rule)
			}
		}
		users[user.Name] = user
	}
	return users
}

// userChange describes how wanted differs from old, or returns nothing.
func userChange(old, wanted spec.User, exists bool) string {
	rules := func(user spec.User) string {
		return strings.Join(append([]string{accessOf(user)}, user.Rights...), " ")
	}
	var parts []string
	if !exists {
		parts = append(parts, "created as "+rules(wanted))
	} else if rules(old) != rules(wanted) {
		parts = append(parts, rules(old)+" -> "+rules(wanted))
	}
	lacking := func(all, others []string) int {
		return len(slices.DeleteFunc(slices.Clone(all), func(hash string) bool { return slices.Contains(others, hash) }))
	}
	if added := lacking(wanted.Hashes, old.Hashes); added > 0 {
		parts = append(parts, "gains "+topology.Count(added, "password"))
	}
	if dropped := lacking(old.Hashes, wanted.Hashes); dropped > 0 {
		parts = append(parts, "loses "+topology.Count(dropped, "password"))
	}
	return strings.Join(parts, ", ")
}
