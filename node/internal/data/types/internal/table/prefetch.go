package table

import "github.com/slotd/slotd/node/internal/data/types/internal/record"

const (
	// PrefetchKeys is the most keys that Prefetch looks at.
	PrefetchKeys = 16
	// A smaller table is in the cache as soon as it is in use.
	minWarmedPairs = 4096
)

// Prefetch loads into the cache what looking up some keys will read. A lookup is a
// chain of misses; taking the keys through one link at a time overlaps them.
func (t *Table) Prefetch(keys [][]byte) {
	if t.count < minWarmedPairs {
		return
	}
	keys = keys[:min(len(keys), PrefetchKeys)]
	var (
		segments [PrefetchKeys]*segment
		hashes   [PrefetchKeys]hash
		tags     [PrefetchKeys]uint16
		homes    [PrefetchKeys]record.Ref
	)
	for i, key := range keys {
		hashes[i] = hashOf(key)
		segments[i] = t.segments[t.indexAt(hashes[i].position())]
	}
	for i, s := range segments[:len(keys)] {
		tags[i] = s.tag(hashes[i])
		homes[i] = s.slots[int(tags[i])&(len(s.slots)-1)]
	}
	for i, s := range segments[:len(keys)] {
		for slot := int(tags[i]) + 1; homes[i] != 0 && homes[i].Tag() != tags[i]; slot++ {
			homes[i] = s.slots[slot&(len(s.slots)-1)]
		}
	}
	for i, s := range segments[:len(keys)] {
		if homes[i] != 0 {
			s.heap.Prefetch(homes[i : i+1])
		}
	}
}
