package stream

import (
	"iter"

	"github.com/tidwall/btree"
)

// Group is a consumer group: a position in the stream, and the entries that were
// delivered to its consumers and not yet acknowledged.
type Group struct {
	// LastID is the position: entries above it have not been delivered.
	LastID ID
	// EntriesRead is how many of the entries ever added lie at or before
	// LastID, or UnknownEntriesRead.
	EntriesRead int64

	name      string
	stream    *Stream
	pending   idMap[delivery]
	consumers btree.Map[string, *Consumer]

	// A delivery names its consumer by number, which keeps the tree free of
	// pointers and valid in a clone. Numbers are never reused.
	numbered   btree.Map[uint64, *Consumer]
	lastNumber uint64

	idle *idleOrder // nil until it is needed, and not cloned
}

// Consumer is a named reader within a group. Clones share it, so only one from
// Group.Consumer or CreateConsumer may be changed.
type Consumer struct {
	// SeenMs is the time of the last attempt to read or claim.
	SeenMs int64
	// ActiveMs is the time of the last attempt that got an entry, or NeverActive.
	ActiveMs int64

	name       string
	number     uint64
	pending    idMap[struct{}]
	generation uint64 // see Stream.generation
}

// NeverActive is the ActiveMs of a consumer that has not been given an entry.
const NeverActive = -1

const (
	groupOverhead    = 448
	consumerOverhead = 192
)

// Group returns the group of that name, or nil.
func (s *Stream) Group(name []byte) *Group {
	g, _ := s.groups.Get(string(name))
	return g
}

// GroupCount returns the number of groups.
func (s *Stream) GroupCount() int { return s.groups.Len() }

// Groups yields the groups in order of name.
func (s *Stream) Groups() iter.Seq[*Group] { return values(&s.groups) }

// CreateGroup adds a group, or returns nil if the name is taken.
func (s *Stream) CreateGroup(name []byte, lastID ID, entriesRead int64) *Group {
	if s.Group(name) != nil {
		return nil
	}
	g := &Group{
		LastID:      lastID,
		EntriesRead: entriesRead,
		name:        string(name),
		stream:      s,
	}
	s.groups.Set(g.name, g)
	s.size += groupOverhead + len(name)
	return g
}

// DestroyGroup removes g with its consumers and pending entries.
func (s *Stream) DestroyGroup(g *Group) {
	s.groups.Delete(g.name)
	s.size -= groupOverhead + len(g.name) + g.pending.size()
	for c := range g.Consumers() {
		s.size -= consumerOverhead + len(c.name) + c.pending.size()
	}
}

func (g *Group) clone(s *Stream) *Group {
	return &Group{
		LastID:      g.LastID,
		EntriesRead: g.EntriesRead,
		name:        g.name,
		stream:      s,
		pending:     g.pending.fork(),
		consumers:   *g.consumers.Copy(),
		numbered:    *g.numbered.Copy(),
		lastNumber:  g.lastNumber,
	}
}

func (g *Group) consumerNumbered(number uint64) *Consumer {
	c, _ := g.numbered.Get(number)
	return c
}

// writable returns c, or the fork that has its place if c may be shared.
func (g *Group) writable(c *Consumer) *Consumer {
	if c.generation != g.stream.generation {
		c = g.consumerNumbered(c.number)
	}
	if c.generation == g.stream.generation {
		return c
	}
	fork := *c // forking writes to both sides, and c must not change
	fork.pending, fork.generation = fork.pending.fork(), g.stream.generation
	g.consumers.Set(c.name, &fork)
	g.numbered.Set(c.number, &fork)
	return &fork
}

// Name returns the group's name.
func (g *Group) Name() string { return g.name }

// Consumer returns the consumer of that name, or nil.
func (g *Group) Consumer(name []byte) *Consumer {
	if c, found := g.consumers.Get(string(name)); found {
		return g.writable(c)
	}
	return nil
}

// ConsumerCount returns the number of consumers.
func (g *Group) ConsumerCount() int { return g.consumers.Len() }

// Consumers yields the consumers in order of name.
func (g *Group) Consumers() iter.Seq[*Consumer] { return values(&g.consumers) }

// CreateConsumer adds a consumer seen at nowMs, or returns nil if the name is taken.
func (g *Group) CreateConsumer(name []byte, nowMs int64) *Consumer {
	if g.Consumer(name) != nil {
		return nil
	}
	g.lastNumber++
	c := &Consumer{
		SeenMs:     nowMs,
		ActiveMs:   NeverActive,
		name:       string(name),
		number:     g.lastNumber,
		generation: g.stream.generation,
	}
	g.consumers.Set(c.name, c)
	g.numbered.Set(c.number, c)
	g.stream.size += consumerOverhead + len(name)
	return c
}

// DeleteConsumer removes c. Its entries stop being pending.
func (g *Group) DeleteConsumer(c *Consumer) {
	c = g.writable(c)
	g.stream.size -= g.pending.size()
	if c.PendingCount() == g.PendingCount() {
		g.pending = idMap[delivery]{}
	} else {
		for id := range c.pending.all {
			g.pending.delete(id)
		}
	}
	g.stream.size += g.pending.size()
	g.consumers.Delete(c.name)
	g.numbered.Delete(c.number)
	g.stream.size -= consumerOverhead + len(c.name) + c.pending.size()
}

// Name returns the consumer's name.
func (c *Consumer) Name() string { return c.name }

func values[V any](m *btree.Map[string, V]) iter.Seq[V] {
	return func(yield func(V) bool) {
		m.Scan(func(_ string, v V) bool { return yield(v) })
	}
}
