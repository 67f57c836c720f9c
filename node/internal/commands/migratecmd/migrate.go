// Package migratecmd holds MIGRATE, which sends keys to another server.
//
// The network is never waited for on an event loop. The keys are pinned instead:
// they can be read, and writes to them wait until they have left or stayed.
package migratecmd

import (
	"bytes"
	"math"
	"net"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	keyArg, firstOption = 3, 6
	defaultTimeout      = time.Second

	errDemoted = engine.Error("READONLY The keys were copied, but this node can no longer delete its own.")
)

// Commands returns MIGRATE.
func Commands(targets *Targets) []engine.Spec {
	const moved = spec.RW | spec.Access | spec.Delete
	return spec.InGroup("generic", []engine.Spec{{
		Name: "migrate", Arity: -6, Flags: spec.Write,
		ACL: spec.ACLKeyspace | spec.ACLDangerous, Tips: []string{"nondeterministic_output"},
		Keys: []spec.KeySpec{
			spec.Key(keyArg, moved),
			{Flags: moved | spec.Incomplete, Index: -2, Keyword: "KEYS", Last: -1, Step: 1},
		},
		FindKeys: findKeys, IsSecret: isSecret, Handler: targets.migrate,
		Since: "2.6.0", Summary: "Moves or copies keys to another server.",
		Differences: "Only writes to those keys wait for it, not the whole node. It is therefore refused in a transaction.",
	}})
}

// optionLength returns how many arguments the option at i takes up.
func optionLength(args [][]byte, i int) int {
	switch {
	case engine.Is(args[i], "AUTH"):
		return 2
	case engine.Is(args[i], "AUTH2"):
		return 3
	}
	return 1
}

func findKeys(indexes []int, args [][]byte) []int {
	for i := firstOption; i < len(args); i += optionLength(args, i) {
		if engine.Is(args[i], "KEYS") {
			for i++; i < len(args) && len(args[keyArg]) == 0; i++ {
				indexes = append(indexes, i)
			}
			return indexes
		}
	}
	return append(indexes, keyArg)
}

func isSecret(args [][]byte, index int) bool {
	i := firstOption
	for ; i < len(args) && i < index && !engine.Is(args[i], "KEYS"); i += optionLength(args, i) {
		if index < i+optionLength(args, i) {
			return true
		}
	}
	return false
}

// migration is a MIGRATE that has left its event loop.
type migration struct {
	addr          string
	db            int64
	timeout       time.Duration
	credentials   []string
	copy, replace bool
	config        *config.Config
	codecs        *types.Codecs
	keys          []sentKey
}

// sentKey is a key as it was when the command ran.
type sentKey struct {
	name      []byte
	value     types.Value
	expiresAt int64
	delivered bool
}

// MIGRATE host port key|"" db timeout [COPY] [REPLACE] [AUTH password | AUTH2 user password] [KEYS key ...]
func (t *Targets) migrate(c *engine.Call) error {
	s, err := parse(c)
	if err != nil {
		return err
	}
	if s.collectKeys(c); len(s.keys) == 0 {
		c.Reply.Simple("NOKEY")
		return nil
	}
	if !c.CanSuspend() {
		return engine.Error("ERR MIGRATE cannot wait for the target inside a transaction")
	}
	if !t.addRunning() {
		return errConnecting
	}
	var pin *engine.Pin
	if !s.copy {
		pin = c.Pin()
	}
	return c.Background(func() func(*engine.Call) error {
		defer t.running.Done()
		return s.finish(t, pin, t.deliver(s))
	})
}

func parse(c *engine.Call) (*migration, error) {
	s := &migration{addr: net.JoinHostPort(string(c.Arg(1)), string(c.Arg(2))), config: c.Config, codecs: c.Codecs()}
	i := firstOption
	for ; i < len(c.Args) && !c.ArgIs(i, "KEYS"); i += optionLength(c.Args, i) {
		switch end := i + optionLength(c.Args, i); {
		case c.ArgIs(i, "COPY"):
			s.copy = true
		case c.ArgIs(i, "REPLACE"):
			s.replace = true
		case end == i+1 || end > len(c.Args):
			return nil, engine.ErrSyntax
		default:
			s.credentials = nil
			for _, arg := range c.Args[i+1 : end] {
				s.credentials = append(s.credentials, string(arg))
			}
		}
	}
	if i < len(c.Args) && len(c.Arg(keyArg)) > 0 {
		return nil, engine.Error("ERR When using MIGRATE KEYS option, the key argument must be set to the empty string")
	}
	millis, err := c.Int64(5)
	if err != nil {
		return nil, err
	}
	if s.timeout = defaultTimeout; millis > 0 {
		s.timeout = time.Duration(min(millis, math.MaxInt32)) * time.Millisecond
	}
	s.db, err = c.Int64(4)
	return s, err
}

// collectKeys takes the keys that exist. A large value is shared, not copied.
func (s *migration) collectKeys(c *engine.Call) {
	seen := map[string]bool{}
	for _, key := range c.Keys() {
		e := c.Read(key.Name)
		if !e.Exists() || seen[string(key.Name)] {
			continue
		}
		seen[string(key.Name)] = true
		value := e.Value()
		if value.Bytes = bytes.Clone(value.Bytes); value.Object != nil {
			value.Object = value.Object.Clone()
		}
		s.keys = append(s.keys, sentKey{name: bytes.Clone(key.Name), value: value, expiresAt: e.ExpiresAt()})
	}
}

// ttl returns what RESTORE is told. It is relative, as clocks may differ.
func (p *sentKey) ttl() int64 {
	if p.expiresAt == store.NoExpiry {
		return 0
	}
	return max(p.expiresAt-time.Now().UnixMilli(), 1)
}

// finish deletes the keys that the target has taken, even if it refused others.
func (s *migration) finish(t *Targets, pin *engine.Pin, failure error) (reply func(*engine.Call) error) {
	await := func(*engine.Call) {}
	if pin != nil {
		deleted := false
		written := pin.Release(t.ctx, func(c *engine.Call) {
			s.deleteDelivered(c)
			deleted = true
		})
		await = func(c *engine.Call) { c.AwaitJournal(written) }
		if !deleted && slices.ContainsFunc(s.keys, func(p sentKey) bool { return p.delivered }) {
			failure = errDemoted
		}
	}
	return func(c *engine.Call) error {
		await(c)
		c.Reply.OK()
		return failure
	}
}

func (s *migration) deleteDelivered(c *engine.Call) {
	var names [][]byte
	for _, p := range s.keys {
		if p.delivered && c.Delete(p.name) {
			c.Changed(p.name, config.NotifyGeneric, "del")
			names = append(names, p.name)
		}
	}
	if len(names) > 0 {
		c.Propagate("DEL", names...)
		c.JournalAsMove(names[0])
	}
}
