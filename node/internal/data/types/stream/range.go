package stream

import "iter"

// chunkAt returns the last chunk that starts at or before id, or nil.
func (s *Stream) chunkAt(id ID) (c *chunk) {
	if s.tail != nil && !id.Less(s.tail.base) {
		return s.tail
	}
	s.chunks.descend(id, func(_ ID, found *chunk) bool {
		c = found
		return false
	})
	return c
}

// find locates the live entry with the given ID.
func (s *Stream) find(id ID) (c *chunk, i int, ok bool) {
	if c = s.chunkAt(id); c == nil {
		return nil, 0, false
	}
	i, ok = c.search(id)
	return c, i, ok && !c.deleted(i)
}

// Get returns the entry with the given ID.
func (s *Stream) Get(id ID) (Entry, bool) {
	c, i, ok := s.find(id)
	if !ok {
		return Entry{}, false
	}
	return c.entry(i), true
}

// FirstID returns the ID of the oldest entry, or zero if there is none.
func (s *Stream) FirstID() ID {
	c := s.chunks.first().value
	if c == nil {
		return ID{}
	}
	return c.id(int(c.head))
}

// Last returns the newest entry.
func (s *Stream) Last() (Entry, bool) {
	for e := range s.ReverseRange(ID{}, MaxID()) {
		return e, true
	}
	return Entry{}, false
}

// HasAfter reports whether there is an entry with an ID above id.
func (s *Stream) HasAfter(id ID) bool {
	if !id.Less(s.LastID) {
		return false
	}
	last, ok := s.Last()
	return ok && id.Less(last.ID)
}

// Range yields the entries from start to end inclusive, oldest first. Entries
// must not be added or removed meanwhile.
func (s *Stream) Range(start, end ID) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		var from ID
		if c := s.chunkAt(start); c != nil {
			from = c.base
		}
		s.chunks.ascend(from, func(_ ID, c *chunk) bool {
			i := int(c.head)
			if c.base.Less(start) {
				i, _ = c.search(start)
			}
			for ; i < c.count(); i++ {
				if c.deleted(i) {
					continue
				}
				if e := c.entry(i); end.Less(e.ID) || !yield(e) {
					return false
				}
			}
			return true
		})
	}
}

// ReverseRange yields what Range does, newest first.
func (s *Stream) ReverseRange(start, end ID) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		s.chunks.descend(end, func(_ ID, c *chunk) bool {
			i := c.count() - 1
			if end.Less(c.lastID()) {
				var found bool
				if i, found = c.search(end); !found {
					i--
				}
			}
			for ; i >= int(c.head); i-- {
				if c.deleted(i) {
					continue
				}
				if e := c.entry(i); e.ID.Less(start) || !yield(e) {
					return false
				}
			}
			return true
		})
	}
}

// Node is a view of the entries that one of Redis's listpack nodes would hold.
type Node struct {
	chunk *chunk
}

// Len returns the number of entries, which is at least one.
func (n Node) Len() int { return int(n.chunk.live) }

// Entries yields the node's entries, oldest first.
func (n Node) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		c := n.chunk
		for i := int(c.head); i < c.count(); i++ {
			if !c.deleted(i) && !yield(c.entry(i)) {
				return
			}
		}
	}
}

// NodeCount returns the number of nodes.
func (s *Stream) NodeCount() int { return s.chunks.count }

// Nodes yields the nodes, oldest first.
func (s *Stream) Nodes() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		s.chunks.all(func(_ ID, c *chunk) bool { return yield(Node{c}) })
	}
}
