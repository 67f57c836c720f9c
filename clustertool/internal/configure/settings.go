package configure

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/spec"
)

func (p *Plan) compareSettings(ctx context.Context, client *redis.Client, n *node, info admin.Info) error {
	pipe := client.Pipeline()
	var replies []*redis.MapStringStringCmd
	for _, name := range []string{"aclfile", "masteruser", "masterauth", "requirepass"} {
		replies = append(replies, pipe.ConfigGet(ctx, name))
	}
	for _, s := range p.wanted.Settings {
		replies = append(replies, pipe.ConfigGet(ctx, s.Name))
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return admin.Explain(n.Addr(), err)
	}
	n.held = map[string]string{}
	for _, reply := range replies {
		maps.Copy(n.held, reply.Val())
	}
	for _, s := range p.wanted.Settings {
		held, known := n.held[s.Name]
		if !known {
			return fmt.Errorf("%s line %d: there is no setting %s", p.file, s.Line, s.Name)
		} else if held == s.Value && !p.isOverridden(n, s) || !slices.Contains(spec.SecretSettings, s.Name) && meansTheSame(s.Name, s.Value, held, info) {
			continue
		} else if err := p.checkChange(s); err != nil {
			return err
		}
		change := printable.Name(held) + " -> " + printable.Name(s.Value)
		if s.Secret && s.Value == "" {
			change = `(secret) -> ""`
		} else if s.Secret {
			change = "a new secret"
		}
		if limit := memoryLimit(s); limit > 0 && limit < info.Int("used_memory") {
			change += " (less than is in use, so keys are evicted or writes refused)"
		}
		n.settings, n.changes = append(n.settings, s), append(n.changes, Difference{Kind: "setting", Name: s.Name, Change: change})
	}
	return p.trySettings(ctx, client, n)
}

// isOverridden reports whether s is a requirepass that CONFIG GET still shows, although ACL SETUSER has changed the passwords since.
func (p *Plan) isOverridden(n *node, s spec.Setting) bool {
	if s.Name != "requirepass" || p.wanted.User("default") != nil {
		return false
	}
	user := n.heldUsers["default"]
	if s.Value == "" {
		return !user.NoPass
	}
	return !slices.Equal(user.Hashes, []string{spec.HashRule(s.Value)})
}

// trySettings has the node check the values. It takes all of a CONFIG SET or nothing, and names
// the first value that it refuses. So a last one that is sure to be refused makes that a dry run.
func (p *Plan) trySettings(ctx context.Context, client *redis.Client, n *node) error {
	for _, s := range n.settings {
		decoy := "lfu-decay-time"
		if s.Name == decoy {
			decoy = "lfu-log-factor"
		}
		switch err := client.Do(ctx, "CONFIG", "SET", s.Name, s.Value, decoy, "dry-run").Err(); {
		case err == nil:
			return fmt.Errorf("it took a CONFIG SET of %s that it should have refused", s.Name)
		case !redis.HasErrorPrefix(err, "CONFIG SET failed"):
			return admin.Explain(n.Addr(), err)
		case strings.Contains(err.Error(), "immutable"):
			return fmt.Errorf("%s line %d: %s can be set only at the start: put it in the nodes' own files, and run clustertool restart", p.file, s.Line, s.Name)
		case !strings.Contains(err.Error(), "'"+decoy+"'"):
			_, cause, _ := strings.Cut(p.withoutSecrets(err.Error()), " - ")
			return fmt.Errorf("%s line %d: %s: %s", p.file, s.Line, s.Name, cause)
		}
	}
	return nil
}

func (p *Plan) withoutSecrets(text string) string {
	for _, s := range p.wanted.Settings {
		if s.Secret && s.Value != "" {
			text = strings.ReplaceAll(text, s.Value, "(secret)")
		}
	}
	return text
}

// meansTheSame reports whether CONFIG GET shows wanted as held. A doubt counts as a difference,
// which costs no more than setting the value again.
func meansTheSame(name, wanted, held string, info admin.Info) bool {
	switch {
	case name == "notify-keyspace-events":
		return eventClasses(wanted) == eventClasses(held)
	case name == "client-output-buffer-limit":
		limits, has := words(wanted), slices.Collect(slices.Chunk(words(held), 4))
		return len(limits) > 0 && !slices.ContainsFunc(slices.Collect(slices.Chunk(limits, 4)), func(class []string) bool {
			return !slices.ContainsFunc(has, func(other []string) bool { return slices.Equal(class, other) })
		})
	case name == "maxmemory" && strings.HasSuffix(wanted, "%"):
		return wanted == info["maxmemory_percent"]+"%"
	case strings.HasPrefix(name, "shutdown-on-"):
		return slices.Equal(slices.Sorted(slices.Values(words(wanted))), slices.Sorted(slices.Values(words(held))))
	case slices.ContainsFunc([]string{"file", "dir", "user", "zone", "name"}, func(part string) bool { return strings.HasSuffix(name, part) }):
		return false // these are free text
	}
	return slices.Equal(words(wanted), words(held))
}

var units = map[string]int64{"": 1, "b": 1, "k": 1e3, "kb": 1 << 10, "m": 1e6, "mb": 1 << 20, "g": 1e9, "gb": 1 << 30}

// words returns a value's words in lower case, with sizes in bytes.
func words(value string) []string {
	all := strings.Fields(strings.ToLower(value))
	for i, word := range all {
		digits := strings.TrimRight(word, "bkmg")
		if n, err := strconv.ParseInt(digits, 10, 64); err == nil && units[word[len(digits):]] != 0 {
			all[i] = strconv.FormatInt(n*units[word[len(digits):]], 10)
		} else if word == "slave" {
			all[i] = "replica"
		}
	}
	return all
}

func eventClasses(letters string) string {
	return string(slices.Compact(slices.Sorted(slices.Values([]byte(strings.ReplaceAll(letters, "A", "g$lshzxetd"))))))
}
