package stream

// A group's lag is the number of entries that it has yet to be sent. Counting
// them would take a scan, so the stream counts the entries ever added, the group
// counts those it has passed, and the lag is the difference. That holds only
// while no entry ahead of the group has been deleted, and a group that was put
// at an arbitrary ID does not know its count. In both cases the count can be
// recovered at the two ends of the stream, and is unknown in between.

// UnknownEntriesRead is the EntriesRead of a group that has lost count.
const UnknownEntriesRead = -1

// Advance moves the group to id, the next entry that it has not been sent.
func (g *Group) Advance(id ID) {
	s := g.stream
	switch {
	case g.EntriesRead != UnknownEntriesRead && !s.hasGapFrom(id):
		g.EntriesRead = SaturatingIncrement(g.EntriesRead)
	case s.EntriesAdded != 0:
		g.EntriesRead = s.EntriesAddedUpTo(id)
	}
	g.LastID = id
}

// Lag returns the number of entries that the group has yet to be sent, or false
// if that cannot be told.
func (g *Group) Lag() (int64, bool) {
	s := g.stream
	if s.EntriesAdded == 0 {
		return 0, true
	}
	read := g.EntriesRead
	if read == UnknownEntriesRead || s.hasGapFrom(g.LastID) {
		read = s.EntriesAddedUpTo(g.LastID)
	}
	return s.EntriesAdded - read, read != UnknownEntriesRead
}

// hasGapFrom reports whether an entry at or after id was deleted from among
// those that remain.
func (s *Stream) hasGapFrom(id ID) bool {
	return s.length > 0 && !s.MaxDeletedID.IsZero() &&
		!s.MaxDeletedID.Less(id) && !s.MaxDeletedID.Less(s.FirstID())
}

// EntriesAddedUpTo returns the EntriesRead of a group at id, which may be unknown.
func (s *Stream) EntriesAddedUpTo(id ID) int64 {
	switch {
	case s.EntriesAdded == 0:
		return 0
	case s.LastID.Less(id):
		return UnknownEntriesRead
	case s.length == 0 || id == s.LastID:
		return s.EntriesAdded
	}
	first, gone := s.FirstID(), s.EntriesAdded-int64(s.length)
	switch {
	case s.hasGapFrom(first) || first.Less(id):
		return UnknownEntriesRead
	case id == first:
		return gone + 1
	default:
		return gone
	}
}
