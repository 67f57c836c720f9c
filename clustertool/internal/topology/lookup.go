package topology

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/slots"
)

// Find returns the member that an address, an ID or the start of just one ID names.
func (v View) Find(name string) (*Member, error) {
	switch matches := v.Matching(name); len(matches) {
	case 0:
		return nil, fmt.Errorf("no node of this cluster has the address or ID %q", name)
	case 1:
		return matches[0], nil
	default:
		return nil, fmt.Errorf("%q fits %s, such as %s and %s: give more of the ID",
			name, Count(len(matches), "node"), matches[0].ID, matches[1].ID)
	}
}

// Matching returns all the members that a name for Find fits.
func (v View) Matching(name string) []*Member {
	return v.filter(func(m *Member) bool {
		return m.Addr() == name || name != "" && strings.HasPrefix(m.ID, strings.ToLower(name))
	})
}

// Primaries returns the members that follow nobody, with or without slots.
func (v View) Primaries() []*Member {
	return v.filter(func(m *Member) bool { return !m.IsReplica() && !m.Has("handshake") })
}

// Owners returns the members that have slots.
func (v View) Owners() []*Member {
	return v.filter(func(m *Member) bool { return !m.Slots.IsEmpty() })
}

// Owner returns the member that has slot, or nil.
func (v View) Owner(slot slots.Slot) *Member {
	return v.find(func(m *Member) bool { return m.Slots.Has(slot) })
}

// Unowned returns the slots that no member has.
func (v View) Unowned() slots.Set {
	unowned := slots.SetOf(slots.Range{Last: slots.Count - 1})
	for _, m := range v {
		unowned.RemoveAll(&m.Slots)
	}
	return unowned
}

// Clone returns a view whose members' slots and roles may be changed.
func (v View) Clone() View {
	clone := make(View, len(v))
	for i, m := range v {
		clone[i] = new(*m)
	}
	return clone
}

func (v View) filter(keep func(*Member) bool) []*Member {
	return slices.DeleteFunc(slices.Clone(v), func(m *Member) bool { return !keep(m) })
}

// Primaries returns those of view's primaries that answered the survey.
func (s Survey) Primaries(view View) []*Member {
	return slices.DeleteFunc(view.Primaries(), func(m *Member) bool { return s.Reports[m.ID].Err != nil })
}

// Lag returns how many bytes of its primary's writes a replica has yet to
// apply. It is known only while both answer and are linked.
func (s Survey) Lag(replica *Member) (bytes int64, known bool) {
	own := s.Reports[replica.ID]
	primary, listed := s.Reports[replica.PrimaryID]
	return max(0, primary.Offset-own.Offset), listed && primary.Err == nil && own.LinkUp
}
