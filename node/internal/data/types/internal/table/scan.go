package table

// Scan visits about count pairs and returns the cursor to go on from, which is
// zero at the start and at the end.
//
// The cursor is a position, and each call visits every pair between the cursor
// it takes and the one it returns. A key's position never changes, so a key
// that is present for a whole scan is visited exactly once, however the
// segments split and merge in between.
func (t *Table) Scan(cursor uint64, count int, visit func(key, value []byte)) uint64 {
	cursor %= positions
	for count > 0 && cursor < positions {
		s := t.segments[t.indexAt(uint32(cursor))]
		end := uint64(s.start) + s.span()
		if count < int(s.count) {
			// Aim a little high: falling short costs another pass over the segment.
			end = min(end, cursor+s.span()*uint64(count+2)/uint64(s.count)+1)
		}
		// Only a key with the first tag or the last may lie on either side of the bounds.
		first, last := s.tag(hash(cursor<<positionBits)), s.tag(hash(end<<positionBits-1))
		for _, r := range s.slots {
			if r.Tag()-first > last-first || r == 0 {
				continue
			}
			if key, value := s.heap.Get(r); r.Tag() != first && r.Tag() != last || within(key, cursor, end) {
				visit(key, value)
				count--
			}
		}
		cursor = end
	}
	return cursor % positions
}

func within(key []byte, from, to uint64) bool {
	position := hashOf(key).position()
	return from <= uint64(position) && uint64(position) < to
}
