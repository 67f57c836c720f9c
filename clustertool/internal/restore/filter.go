package restore

import (
	"hash/maphash"
	"sync/atomic"

	"github.com/slotd/slotd/slots"
)

// keyFilters say which keys a sandbox needs, in a fixed memory. They may name too many,
// which is harmless: all that happens to such a key is replayed, so it comes out right.
type keyFilters struct {
	seed maphash.Seed
	// touched has the selected keys that the journal writes. tangled has every key of a command that reads one key to write another.
	touched, tangled bloomFilter
}

const touchedWords, tangledWords = 1 << 21, 1 << 19

func newKeyFilters() *keyFilters {
	return &keyFilters{maphash.MakeSeed(), make(bloomFilter, touchedWords), make(bloomFilter, tangledWords)}
}

func (f *keyFilters) hash(key []byte) uint64 { return maphash.Bytes(f.seed, key) }

// bloomFilter keeps a key's bits in one word. It is safe for concurrent use.
type bloomFilter []atomic.Uint64

func (f bloomFilter) place(hash uint64) (word *atomic.Uint64, bits uint64) {
	return &f[hash>>32&uint64(len(f)-1)], 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63)
}

func (f bloomFilter) add(hash uint64) {
	word, bits := f.place(hash)
	word.Or(bits)
}

func (f bloomFilter) has(hash uint64) bool {
	word, bits := f.place(hash)
	return word.Load()&bits == bits
}

// slotGroups joins the slots that commands have tangled, as a union-find forest.
type slotGroups struct {
	parent map[slots.Slot]slots.Slot
	// seeds are the slots in which such a command has had a selected key.
	seeds slots.Set
}

func (g *slotGroups) root(slot slots.Slot) slots.Slot {
	for {
		parent, joined := g.parent[slot]
		if !joined {
			return slot
		} else if above, joined := g.parent[parent]; joined {
			g.parent[slot] = above
		}
		slot = parent
	}
}

func (g *slotGroups) join(a, b slots.Slot) {
	if a, b = g.root(a), g.root(b); a != b {
		if g.parent == nil {
			g.parent = map[slots.Slot]slots.Slot{}
		}
		g.parent[a] = b
	}
}

// around returns the slots whose tangled keys the selected keys of some slots may depend on.
func (g *slotGroups) around(set slots.Set) (around slots.Set) {
	var roots slots.Set
	set.Intersect(&g.seeds)
	for slot := range set.All() {
		roots.Add(g.root(slot))
	}
	for slot := range slots.Slot(slots.Count) {
		if roots.Has(g.root(slot)) {
			around.Add(slot)
		}
	}
	return around
}
