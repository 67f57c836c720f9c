package store

import "github.com/slotd/slotd/slots"

// There is no index of expiry times, which would cost memory for every key
// that has one. Each segment instead knows a time before which none of its keys
// expires, and is swept once that time has passed.

// slotsPerDue slots share such a time too, so that a search passes over them at once.
const slotsPerDue = 256

func (db *DB) noteDue(slot slots.Slot, at int64) {
	due := &db.due[slot/slotsPerDue]
	for old := due.Load(); at < old && !due.CompareAndSwap(old, at); {
		old = due.Load()
	}
}

// SeekDue moves a cursor on to the first segment that may hold a key that has
// expired by now, or to End. It needs no lock, but only one goroutine may call it.
func (db *DB) SeekDue(from Cursor, now int64) Cursor {
	for from < End && db.slots[expiringKeys].first() != nil {
		run := from.Slot() / slotsPerDue
		start, end := SlotStart(run*slotsPerDue), SlotStart((run+1)*slotsPerDue)
		if old := db.due[run].Load(); now > old {
			// The time is raised before the walk, so that it keeps what a writer notes meanwhile.
			db.due[run].Store(never)
			next, earliest := db.seekDueBefore(from, end, now)
			if from != start || next < end {
				earliest = old // the walk has not seen every segment
			}
			if db.noteDue(start.Slot(), earliest); next < end {
				return next
			}
		}
		from = end
	}
	return End
}

// seekDueBefore also returns the earliest time of the segments that it has passed.
func (db *DB) seekDueBefore(from, end Cursor, now int64) (_ Cursor, earliest int64) {
	expiring := db.slots[expiringKeys].first()
	earliest = never
	for from = expiring.seek(from); from < end; from = expiring.seek(from) {
		seg := db.table(from.Slot()).segment(from.hash())
		due := seg.due.Load()
		if now > due {
			break
		}
		from, earliest = from.at(seg.span().end(from.hash())), min(earliest, due)
	}
	return from, earliest
}

// Sweep appends the expired entries of the segment at a cursor, whose slot the
// caller has locked. The caller must delete them all, or no sweep finds them
// again. It also returns how many entries it examined, and the next cursor.
func (db *DB) Sweep(dst []Entry, at Cursor, now int64) (_ []Entry, examined int, next Cursor) {
	t := db.table(at.Slot())
	if t.len() == 0 {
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
