package tracking

import (
	"maps"
	"slices"
	"strings"
)

// prefixIndex finds the prefixes of a name with one lookup for each length that a prefix has.
type prefixIndex struct {
	members map[string]map[*Member]struct{}
	uses    map[int]int // how many prefixes have each length
	lengths []int       // in ascending order
}

func (x *prefixIndex) add(prefix string, m *Member) {
	if x.members == nil {
		x.members, x.uses = map[string]map[*Member]struct{}{}, map[int]int{}
	}
	if x.members[prefix] == nil {
		x.members[prefix] = map[*Member]struct{}{}
		if x.uses[len(prefix)]++; x.uses[len(prefix)] == 1 {
			x.lengths = slices.Sorted(maps.Keys(x.uses))
		}
	}
	x.members[prefix][m] = struct{}{}
}

func (x *prefixIndex) remove(prefix string, m *Member) {
	if delete(x.members[prefix], m); len(x.members[prefix]) > 0 {
		return
	}
	delete(x.members, prefix)
	if x.uses[len(prefix)]--; x.uses[len(prefix)] == 0 {
		delete(x.uses, len(prefix))
		x.lengths = slices.Sorted(maps.Keys(x.uses))
	}
}

// Follow has a member told of every change to a key that starts with prefix.
func (t *Table) Follow(m *Member, prefix string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if at, known := slices.BinarySearch(m.prefixes, prefix); !known {
		m.prefixes = slices.Insert(m.prefixes, at, prefix)
		t.prefixes.add(prefix, m)
		t.prefixCount.Store(int64(len(t.prefixes.members)))
	}
}

// Prefixes returns what a member follows, in order.
func (t *Table) Prefixes(m *Member) []string {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return slices.Clone(m.prefixes)
}

// Broadcasting reports whether any member follows a prefix.
func (t *Table) Broadcasting() bool { return t.prefixCount.Load() > 0 }

// Change is a key that has changed. By is nil unless a member changed it.
type Change struct {
	Name string
	By   *Member
}

// Broadcast sends each member one message for each of its prefixes that the
// changes have. It reorders them.
func (t *Table) Broadcast(changes []Change) {
	slices.SortFunc(changes, func(a, b Change) int { return strings.Compare(a.Name, b.Name) })
	t.mu.RLock()
	defer t.mu.RUnlock()
	var names []string
	for _, length := range t.prefixes.lengths {
		// The names with one prefix stand together.
		for rest := changes; len(rest) > 0; {
			n := 1
			if len(rest[0].Name) >= length {
				prefix := rest[0].Name[:length]
				for n < len(rest) && strings.HasPrefix(rest[n].Name, prefix) {
					n++
				}
				for m := range t.prefixes.members[prefix] {
					if names = appendWanted(names[:0], rest[:n], m); len(names) > 0 {
						m.invalidate(names)
					}
				}
			}
			rest = rest[n:]
		}
	}
}

func appendWanted(names []string, changes []Change, m *Member) []string {
	for _, change := range changes {
		if m.wants(change.By) {
			names = append(names, change.Name)
		}
	}
	return slices.Compact(names)
}
