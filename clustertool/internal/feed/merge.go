// Package feed lists the writes of all shards as one sequence, from a backup or from a live cluster.
//
// The sequence goes by the shards' stamps. Where a key changes shards, their clocks cannot be
// trusted to keep its writes in order, so the journal of the shard that gets it is held back.
package feed

import (
	"cmp"
	"context"
	"slices"

	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/slots"
)

const (
	// gainDelayMs is the longest that a shard which gains a slot waits for the last owner to let it go.
	gainDelayMs = 60_000
	// importDelayMs holds back the writes to a slot that is arriving key by key. Whatever
	// the owner does to a key comes first, so the order holds while the clocks differ by less.
	importDelayMs = 1000
)

// Change is one write. It is valid only during the call that it is given to.
type Change struct {
	// UnixMs is 0 if the node kept no time.
	UnixMs int64
	Shard  string
	DB     int
	Args   [][]byte
	Keys   [][]byte
	// Slots, for a write that names no key, are those that its shard had.
	Slots *slots.Set
}

// Filter says which writes to list.
type Filter struct {
	// SinceMs is included, and UntilMs is not.
	SinceMs, UntilMs int64
	// Pattern picks the writes with a key that matches, and the flushes.
	Pattern string
}

// Listener is told of what a feed finds, on one goroutine.
type Listener interface {
	Change(Change) error
	// Undone says that a failover or a restart has undone a shard's last changes, of which some have been listed.
	Undone(shard string, of *slots.Set) error
	// Pause is called now and then, and before each wait. cursor returns a place after all that has been listed.
	Pause(cursor func() string) error
}

// stream is one shard's journal, with its next entry at hand.
type stream struct {
	// next moves on, and reports false at the end.
	next     func(context.Context) (bool, error)
	entry    *archive.Entry
	position *archive.Position // before the entry
	loaded   bool

	claimText string
	claim     following.Claim
	// gained is what the entry adds to the claim, and importing the slots arriving key by key that it writes to.
	gained, importing *slots.Set
	keys              [][]byte
	cache             bool // it changes no value
}

type merger struct {
	filter   Filter
	commands archive.Commands
	listener Listener
	streams  []*stream
}

// step lists the next entry, if it is wanted. It reports false once every stream has ended.
func (m *merger) step(ctx context.Context) (more bool, _ error) {
	for i := 0; i < len(m.streams); i++ {
		if s := m.streams[i]; !s.loaded {
			if has, err := s.next(ctx); err != nil {
				return false, err
			} else if !has || s.entry.IsStamp && s.entry.Stamp.UnixMs >= m.filter.UntilMs {
				m.streams, i = slices.Delete(m.streams, i, i+1), i-1
			} else {
				m.examine(s)
			}
		}
	}
	var first *stream
	var firstMs int64
	for _, s := range m.streams {
		if dueMs := m.due(s); first == nil || dueMs < firstMs {
			first, firstMs = s, dueMs
		}
	}
	if first == nil {
		return false, nil
	}
	// The first flush that is listed must be the earliest, as an operator restores to its time.
	if first.entry.Is("FLUSHALL") || first.entry.Is("FLUSHDB") {
		if at := slices.IndexFunc(m.streams, func(s *stream) bool { return s.importing != nil && s.position.UnixMs < firstMs }); at >= 0 {
			first = m.streams[at]
		}
	}
	first.loaded = false
	return true, m.list(first)
}

func (m *merger) examine(s *stream) {
	if s.claimText != s.position.Claim {
		s.claimText = s.position.Claim
		s.claim, _ = following.ParseClaim(s.claimText) // without it, the order goes by the stamps alone
	}
	s.loaded, s.gained, s.importing = true, nil, nil
	switch e := s.entry; {
	case e.IsStamp && e.Stamp.Kind == following.Slots:
		next, _ := following.ParseClaim(e.Stamp.Text)
		// What it lets go counts at once, or two shards that swap slots would wait for each other.
		s.claim.Owned.Intersect(&next.Owned)
		next.Owned.RemoveAll(&s.claim.Owned)
		s.gained = &next.Owned
	case e.IsWrite && !s.position.Moving:
		command, _ := m.commands.Find(e.Args)
		s.keys, s.cache = command.AppendKeys(s.keys[:0], e.Args), command.Cache
		for _, key := range s.keys {
			if slot := slots.ForKey(key); s.claim.Importing.Has(slot) {
				s.importing = cmp.Or(s.importing, new(slots.Set))
				s.importing.Add(slot)
			}
		}
	}
}

// due returns the time at which a stream's entry has its turn.
func (m *merger) due(s *stream) int64 {
	switch {
	case m.anyOwns(s.importing):
		return s.position.UnixMs + importDelayMs
	case !s.entry.IsStamp:
		return s.position.UnixMs
	case m.anyOwns(s.gained):
		return s.entry.Stamp.UnixMs + gainDelayMs
	}
	return s.entry.Stamp.UnixMs
}

// anyOwns reports whether a stream has yet to let go of some slots, which may be nil.
func (m *merger) anyOwns(set *slots.Set) bool {
	return set != nil && slices.ContainsFunc(m.streams, func(s *stream) bool {
		shared := s.claim.Owned
		shared.Intersect(set)
		return !shared.IsEmpty()
	})
}

func (m *merger) list(s *stream) error {
	at := s.position
	if !s.entry.IsWrite || at.Moving || s.cache || at.UnixMs < m.filter.SinceMs && !at.Untimed {
		return nil
	}
	change := Change{UnixMs: at.UnixMs, Shard: at.Shard, DB: at.DB, Args: s.entry.Args, Keys: s.keys}
	if at.Untimed {
		change.UnixMs = 0
	}
	if len(s.keys) == 0 {
		change.Slots = &s.claim.Owned
	}
	matches := func(key []byte) bool { return glob.Match(m.filter.Pattern, key) }
	if m.filter.Pattern == "*" || slices.ContainsFunc(s.keys, matches) || s.entry.Is("FLUSHALL") || s.entry.Is("FLUSHDB") {
		return m.listener.Change(change)
	}
	return nil
}

// Stored lists the writes in a continuous backup.
func Stored(ctx context.Context, catalog *archive.Catalog, filter Filter, listener Listener) error {
	m := &merger{filter: filter, commands: catalog.Commands(), listener: listener}
	for _, track := range catalog.Tracks {
		if track.ReachMs < filter.SinceMs {
			continue
		}
		r := track.Since(filter.SinceMs)
		m.streams = append(m.streams, &stream{entry: &r.Entry, position: &r.Position, next: func(ctx context.Context) (bool, error) {
			return r.Next(ctx), r.Err()
		}})
	}
	for {
		if more, err := m.step(ctx); !more || err != nil {
			return err
		}
	}
}
