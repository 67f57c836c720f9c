// Package rank orders the replicas that could replace a primary.
package rank

import "cmp"

// Replica is what the order depends on.
type Replica struct {
	ID string
	// Priority is the operator's preference: the lower the better, except
	// that zero means never.
	Priority int
	// Term numbers the primary that the data came from. Offsets of different
	// terms may lie on diverged histories, so the later term wins.
	Term   uint64
	Offset int64
}

// Compare returns a negative number if a should be promoted rather than b, and
// a positive one if b should. Only replicas with the same ID compare as equal.
func Compare(a, b Replica) int {
	if (a.Priority == 0) != (b.Priority == 0) {
		return cmp.Compare(b.Priority, a.Priority)
	}
	return cmp.Or(
		cmp.Compare(a.Priority, b.Priority),
		cmp.Compare(b.Term, a.Term),
		cmp.Compare(b.Offset, a.Offset),
		cmp.Compare(a.ID, b.ID),
	)
}
