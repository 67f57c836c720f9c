package store

// There is no index of expiry times, which would cost memory for every key
// that has one. Each segment instead knows a time before which none of its keys
// expires, and is swept once that time has passed.

// SeekDue moves a cursor on to the first segment that may hold a key that has
// expired by now, or to End. It needs no lock.
func (db *DB) SeekDue(from Cursor, now int64) Cursor {
	for from = db.expiring.seek(from); from < End; from = db.expiring.seek(from) {
		seg := db.tables[from.Slot()].segment(from.hash())
		if now > seg.due.Load() {
			break
		}
		from = from.at(seg.span().end(from.hash()))
	}
	return from
}

// Sweep appends the expired entries of the segment at a cursor, whose slot the
// caller has locked. The caller must delete them all, or no sweep finds them
// again. It also returns how many entries it examined, and the next cursor.
func (db *DB) Sweep(dst []Entry, at Cursor, now int64) (_ []Entry, examined int, next Cursor) {
	t := &db.tables[at.Slot()]
	if t.keys.Load() == 0 {
		return dst, 0, at.at(hashLimit)
	}
	seg := t.segment(at.hash())
	first := len(dst)
	candidates := db.appendEntries(dst, t, seg, expiringWord)
	dst = candidates[:first]
	due := int64(never)
	for _, e := range candidates[first:] {
		if e.ExpiredAt(now) {
			dst = append(dst, e)
		} else {
			due = min(due, e.ExpiresAt(), never-1)
		}
	}
	seg.due.Store(due)
	return dst, len(candidates) - first, at.at(seg.span().end(at.hash()))
}
