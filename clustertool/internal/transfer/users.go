package transfer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/resp"
)

// Users holds the rules of the users to copy, each after its name.
type Users [][]string

// Names returns the users' names.
func (u Users) Names() (names []string) {
	for _, rules := range u {
		names = append(names, rules[0])
	}
	return names
}

// everyNode runs work on each of the servers, with their replicas, as users and settings are not replicated.
func (s Servers) everyNode(ctx context.Context, work func(*conn) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, addr := range s.Nodes {
		c, err := dial(ctx, addr, s.Admin)
		if err == nil {
			err = work(c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// users returns the words of each line of ACL LIST, by name. It returns nil if the server will not tell.
func (c *conn) users() (map[string][]string, error) {
	reply, err := c.call("ACL", "LIST")
	if reply.Kind == resp.Error {
		return nil, nil
	}
	users := map[string][]string{}
	for _, line := range texts(reply) {
		if words := strings.Split(line, " "); len(words) > 2 {
			users[words[1]] = slices.DeleteFunc(words[1:], func(word string) bool { return word == "" })
		}
	}
	return users, err
}

// PlanUsers returns the source's users that some node of the cluster lacks, and checks that it takes their rules.
// A user that a node has is never changed, since the nodes or this tool may log in as that user.
func PlanUsers(ctx context.Context, from, into Servers) (missing Users, notes []string, err error) {
	wanted := map[string][]string{}
	err = from.with(ctx, func(f *clusterConn) error {
		for _, c := range f.conns {
			users, err := c.users()
			if err != nil {
				return err
			} else if users == nil {
				notes = append(notes, "The source does not list its users, so none is copied.")
			}
			maps.Copy(wanted, users)
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	missing, more, err := planUsers(ctx, wanted, into)
	return missing, append(slices.Compact(notes), more...), err
}

func planUsers(ctx context.Context, wanted map[string][]string, into Servers) (missing Users, notes []string, err error) {
	err = into.everyNode(ctx, func(c *conn) error {
		held, err := c.users()
		for _, name := range slices.Sorted(maps.Keys(wanted)) {
			switch rules := wanted[name]; {
			case err != nil:
			case held[name] == nil && name != "default":
				if !slices.Contains(missing.Names(), name) {
					missing, err = append(missing, rules), c.tryUser(rules)
				}
			case !slices.Equal(essentials(held[name]), essentials(rules)):
				notes = append(notes, fmt.Sprintf("The user %.64q has other rules or passwords in the cluster, and keeps them.", name))
			}
		}
		return err
	})
	slices.Sort(notes)
	return missing, slices.Compact(notes), err
}

// essentials leaves out what releases list differently.
func essentials(rules []string) []string {
	return slices.DeleteFunc(slices.Sorted(slices.Values(rules)), func(rule string) bool {
		return rule == "sanitize-payload" || rule == "resetchannels" || rule == "alldbs"
	})
}

func setUser(rules []string) []string {
	// Valkey lists the access to every database, which is all that there is here.
	rest := slices.DeleteFunc(slices.Clone(rules[1:]), func(rule string) bool { return rule == "alldbs" })
	return append([]string{"ACL", "SETUSER", rules[0], "reset"}, rest...)
}

// tryUser adds a last rule that fails. A server then applies none, and names the first that it refuses.
func (c *conn) tryUser(rules []string) error {
	reply, err := c.call(append(setUser(rules), "+@"+probeWord)...)
	if strings.Contains(reply.Text, probeWord) {
		return nil
	}
	return fmt.Errorf("the user %.64q cannot be copied (--skip-users copies none): %w", rules[0], err)
}

// Create gives each node the users that it lacks, and returns the nodes that have no ACL file to save them in.
func (u Users) Create(ctx context.Context, into Servers) (unsaved []string, err error) {
	if len(u) == 0 {
		return nil, nil
	}
	err = into.everyNode(ctx, func(c *conn) error {
		held, err := c.users()
		for i := 0; i < len(u) && err == nil; i++ {
			if held[u[i][0]] == nil {
				_, err = c.call(setUser(u[i])...)
			}
		}
		if err != nil {
			return err
		}
		reply, err := c.call("ACL", "SAVE")
		if reply.Kind == resp.Error {
			unsaved = append(unsaved, c.addr)
			return nil
		}
		return err
	})
	return unsaved, err
}
