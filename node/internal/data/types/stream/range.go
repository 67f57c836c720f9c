package stream

import "iter"

// chunkAt returns the last chunk that starts at or before id, or nil.
func (s *Stream) chunkAt(id ID) (c *chunk) {
	if s.tail != nil && !id.Less(s.tail.base) {
		return s.tail
	}
	s.chunks.Descend(chunkRef{base: id}, func(ref chunkRef) bool {
		c = ref.chunk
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
	c, ok := s.chunks.Min()
	if !ok {
		return ID{}
	}
	return c.id(c.head)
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
		s.chunks.Ascend(chunkRef{base: from}, func(c chunkRef) bool {
			i := c.head
			if c.base.Less(start) {
				i, _ = c.search(start)
			}
			for ; i < len(c.offsets); i++ {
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
		s.chunks.Descend(chunkRef{base: end}, func(c chunkRef) bool {
			i := len(c.offsets) - 1
			if end.Less(c.lastID()) {
				var found bool
				if i, found = c.search(end); !found {
					i--
				}
			}
			for ; i >= c.head; i-- {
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
func (n Node) Len() int { return n.chunk.live }

// Entries yields the node's entries, oldest first.
func (n Node) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		c := n.chunk
		for i := c.head; i < len(c.offsets); i++ {
			if !c.deleted(i) && !yield(c.entry(i)) {
				return
			}
		}
	}
}

// NodeCount returns the number of nodes.
func (s *Stream) NodeCount() int { return s.chunks.Len() }

// Nodes yields the nodes, oldest first.
func (s *Stream) Nodes() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		s.chunks.Scan(func(ref chunkRef) bool { return yield(Node{ref.chunk}) })
	}
}
