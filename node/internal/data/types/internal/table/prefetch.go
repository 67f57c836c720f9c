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
	hashes := make([]uint64, 0, PrefetchKeys)
	for _, key := range keys[:min(len(keys), PrefetchKeys)] {
		hashes = append(hashes, uint64(hashOf(key)))
	}
	t.PrefetchHashes(hashes)
}

// PrefetchHashes is Prefetch for at most PrefetchKeys keys with these hashes.
func (t *Table) PrefetchHashes(hashes []uint64) {
	if t.count < minWarmedPairs {
		return
	}
	var (
		segments [PrefetchKeys]*segment
		tags     [PrefetchKeys]uint16
		homes    [PrefetchKeys]record.Ref
	)
	for i, h := range hashes {
		segments[i] = t.segments[t.indexAt(hash(h).position())]
	}
	for i, s := range segments[:len(hashes)] {
		tags[i] = s.tag(hash(hashes[i]))
		homes[i] = s.slots[s.home(tags[i])]
	}
	for i, s := range segments[:len(hashes)] {
		for slot := s.home(tags[i]); homes[i] != 0 && homes[i].Tag() != tags[i]; {
			slot = s.next(slot)
			homes[i] = s.slots[slot]
		}
	}
	for i, s := range segments[:len(hashes)] {
		if homes[i] != 0 {
			s.heap.Prefetch(homes[i : i+1])
		}
	}
}
