package tracking

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/slotd/slotd/slots"
)

// cache holds the names that a client would still have.
type cache map[string]bool

func (c cache) Invalidate(keys []string) {
	if keys == nil {
		clear(c)
	}
	for _, key := range keys {
		delete(c, key)
	}
}

func TestNoCacheKeepsAChangedKey(t *testing.T) {
	const limit = 20
	random := rand.New(rand.NewPCG(1, 2))
	var table Table
	caches, members := make([]cache, 3*maxUnindexed), make([]*Member, 3*maxUnindexed)
	join := func(i int) {
		caches[i] = cache{}
		if members[i] = table.Join(caches[i]); i%8 == 0 {
			table.Follow(members[i], strings.Repeat("k", i/8%3))
		}
	}
	for i := range caches {
		join(i)
	}
	for step := range 50_000 {
		i, name := random.IntN(len(caches)), fmt.Sprint("kk", random.IntN(1+random.IntN(limit+3)))
		slot := slots.ForKey([]byte(name))
		switch chance := random.IntN(1000); {
		case chance < 900:
			if caches[i][name] = true; i%8 != 0 {
				table.Remember(members[i], slot, []byte(name), limit)
			}
			continue
		case chance < 990:
			table.Leave(members[i])
			join(i)
			continue
		case chance < 997:
			table.Invalidate(slot, []byte(name), nil)
			table.Broadcast([]Change{{Name: "z"}, {Name: name}, {Name: ""}})
		case chance < 999:
			var set slots.Set
			set.Add(slot)
			table.InvalidateSlots(&set)
		default:
			table.InvalidateAll()
		}
		for i, c := range caches {
			if c[name] {
				t.Fatalf("step %d: cache %d still has %s", step, i, name)
			}
		}
		if keys := table.Stats().Keys; keys > limit {
			t.Fatalf("step %d: %d keys", step, keys)
		}
	}
	for _, m := range members {
		table.Leave(m)
	}
	if table.Tidy(limit); table.Stats() != (Stats{}) || table.weight.Load() != 0 {
		t.Errorf("left over: %+v", table.Stats())
	}
}

func TestKeyThatNeverChangesDoesNotCollectMembers(t *testing.T) {
	var table Table
	for range 10_000 {
		m := table.Join(cache{})
		table.Remember(m, 0, []byte("k"), 0)
		table.Leave(m)
	}
	if items := table.Stats().Items; items > 2 {
		t.Errorf("%d items", items)
	}
}

func TestLongNamesCountForMore(t *testing.T) {
	var table Table
	m := table.Join(cache{})
	for i := range 100 {
		table.Remember(m, slots.Slot(i), fmt.Append(make([]byte, 9*nameUnit), i), 100)
	}
	if keys := table.Stats().Keys; keys != 10 {
		t.Errorf("%d keys", keys)
	}
	if table.Tidy(30); table.Stats().Keys != 3 {
		t.Errorf("%d keys under a lower limit", table.Stats().Keys)
	}
}
