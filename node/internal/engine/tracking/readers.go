package tracking

import (
	"slices"

	"github.com/slotd/slotd/slots"
)

// maxUnindexed is how many members are quicker to search than to look up.
const maxUnindexed = 32

// readers are the members that have read one key. The shard's lock guards them
// while they are in the table, and afterwards they do not change.
type readers struct {
	name    [1]string // as a Cache takes it
	slot    slots.Slot
	members []*Member
	index   map[*Member]struct{} // nil while they are few
}

// add returns by how many the members have grown, which may be negative.
func (r *readers) add(m *Member) int {
	if _, known := r.index[m]; known || r.index == nil && slices.Contains(r.members, m) {
		return 0
	}
	before := len(r.members)
	if before == cap(r.members) {
		r.prune()
	}
	if r.members = append(r.members, m); r.index != nil {
		r.index[m] = struct{}{}
	}
	return len(r.members) - before
}

// prune drops those who have left, or a key that never changes would collect
// them for ever. It makes room for as many again, so its cost is spread over them.
func (r *readers) prune() {
	r.members = slices.DeleteFunc(r.members, func(m *Member) bool { return m.cache.Load() == nil })
	r.members, r.index = slices.Grow(r.members, len(r.members)), nil
	if cap(r.members) > maxUnindexed {
		r.index = make(map[*Member]struct{}, len(r.members))
		for _, m := range r.members {
			r.index[m] = struct{}{}
		}
	}
}

func (r *readers) invalidate(by *Member) {
	for _, m := range r.members {
		if m.wants(by) {
			m.invalidate(r.name[:])
		}
	}
}
