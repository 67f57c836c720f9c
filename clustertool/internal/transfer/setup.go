package transfer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

// restoredSettings are patterns for those of comparedSettings that belong to the application, rather than to its machines.
const restoredSettings = `maxmemory-policy maxmemory-samples lfu-* notify-keyspace-events busy-reply-threshold slowlog-*
	latency-monitor-threshold acl-pubsub-default tracking-table-max-keys *-max-listpack-* set-max-intset-entries
	stream-node-max-* hll-sparse-max-bytes`

// Setup returns the node's users and settings, as far as it will tell. No setting is a secret, and passwords are hashed.
func (s Stream) Setup() (setup archive.Setup, err error) {
	users, err := s.c.users()
	if err != nil {
		return setup, err
	}
	for _, name := range slices.Sorted(maps.Keys(users)) {
		setup.Users = append(setup.Users, users[name])
	}
	setup.Settings, err = s.c.settings()
	return setup, err
}

// PlanStoredUsers is PlanUsers for those of a backup.
func PlanStoredUsers(ctx context.Context, stored [][]string, into Servers) (missing Users, notes []string, err error) {
	wanted := map[string][]string{}
	for _, rules := range stored {
		if len(rules) > 0 {
			wanted[rules[0]] = rules
		}
	}
	return planUsers(ctx, wanted, into)
}

// Settings are values to give every node, by name.
type Settings map[string]string

// PlanSettings returns those of a backup's settings that a restore changes, and a sentence for each other that differs.
func PlanSettings(ctx context.Context, stored map[string]string, into Servers) (changed Settings, notes []string, err error) {
	changed = Settings{}
	err = into.everyNode(ctx, func(c *conn) error {
		held, err := c.settings()
		for name, value := range held {
			restored := slices.ContainsFunc(strings.Fields(restoredSettings), func(pattern string) bool { return glob.Match(pattern, name) })
			if wanted, known := stored[name]; known && wanted != value && restored {
				changed[name] = wanted
			} else if known && wanted != value {
				notes = append(notes, fmt.Sprintf("%.64s is %.100q in the backup, and stays %.100q in the cluster.", name, wanted, value))
			}
		}
		return err
	})
	slices.Sort(notes)
	return changed, slices.Compact(notes), err
}

// Apply sets them, and returns the nodes that have no file to keep them in.
func (s Settings) Apply(ctx context.Context, into Servers) (unsaved []string, err error) {
	if len(s) == 0 {
		return nil, nil
	}
	request := []string{"CONFIG", "SET"}
	for name, value := range s {
		request = append(request, name, value)
	}
	err = into.everyNode(ctx, func(c *conn) error {
		if _, err := c.call(request...); err != nil {
			return err
		}
		reply, err := c.call("CONFIG", "REWRITE")
		if reply.Kind == resp.Error {
			unsaved, err = append(unsaved, c.addr), nil
		}
		return err
	})
	return unsaved, err
}

// Note adds what the value that r is placed at asks of a cluster, and reads it.
func (n *Needs) Note(r *rdb.Reader, record *rdb.Record) error { return n.note(r, record) }

// NoteDatabase adds a database that will be written to.
func (n *Needs) NoteDatabase(db int) { n.lastDB = max(n.lastDB, db) }

// NoteLibrary adds the source of a library.
func (n *Needs) NoteLibrary(source string) {
	if !slices.Contains(n.libraries, source) {
		n.libraries = append(n.libraries, source)
	}
}
