package stream

// Trim says which of the oldest entries to remove.
type Trim struct {
	// ByID chooses between keeping the entries from MinID on and keeping the
	// newest MaxLen.
	ByID   bool
	MinID  ID
	MaxLen int64
	// Approximate removes whole nodes only.
	Approximate bool
	// Limit, unless zero, stops before the node that would take the number of
	// entries removed above it.
	Limit int64
}

// Trim removes old entries and returns how many.
func (s *Stream) Trim(t Trim) int {
	before := s.length
	for s.length > 0 {
		first := s.chunks.first().value
		if t.Limit > 0 && int64(before-s.length+int(first.live)) > t.Limit {
			break
		}
		if t.coversChunk(s, first) {
			s.dropChunk(first)
			continue
		}
		if t.Approximate || !s.trimWithin(t, first) {
			break
		}
	}
	return before - s.length
}

func (t Trim) coversChunk(s *Stream, c *chunk) bool {
	if t.ByID {
		return c.lastID().Less(t.MinID)
	}
	return int64(s.length-int(c.live)) >= t.MaxLen
}

func (t Trim) coversHead(s *Stream, c *chunk) bool {
	if t.ByID {
		return c.id(int(c.head)).Less(t.MinID)
	}
	return int64(s.length) > t.MaxLen
}

func (s *Stream) trimWithin(t Trim, c *chunk) (emptied bool) {
	for t.coversHead(s, c) {
		if c.live == 1 {
			// Only deleted entries kept this chunk from going whole.
			s.dropChunk(c)
			return true
		}
		c = s.writable(c)
		c.remove(int(c.head))
		s.length--
	}
	return false
}
