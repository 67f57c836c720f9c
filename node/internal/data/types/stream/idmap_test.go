package stream

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestIDMapMatchesAMapAndItsForksStayAsTheyWere(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	type version struct {
		idMap[int]
		model map[ID]int
	}
	versions := []*version{{model: map[ID]int{}}}
	for round := range 200 {
		v := versions[random.IntN(len(versions))]
		if round%40 == 39 {
			versions = append(versions, &version{v.fork(), maps.Clone(v.model)})
		}
		ms, step, adding := uint64(random.IntN(9000)), []uint64{1, 7, 8999}[random.IntN(3)], random.IntN(2) == 0
		for range random.IntN(6000) {
			ms = (ms + step) % 9000
			id := ID{ms / 3, ms % 3}
			want, wantFound := v.model[id]
			got, found := v.get(id)
			var old int
			var existed bool
			if adding {
				old, existed = v.set(id, round)
				v.model[id] = round
			} else {
				old, existed = v.delete(id)
				delete(v.model, id)
			}
			if got != want || old != want || found != wantFound || existed != wantFound {
				t.Fatalf("round %d: %v had %d and %d, want %d", round, id, got, old, want)
			}
		}
		checkIDMap(t, &v.idMap, v.model, ID{Ms: uint64(random.IntN(3000))})
	}
	for _, v := range versions {
		checkIDMap(t, &v.idMap, v.model, ID{})
	}
}

func checkIDMap(t *testing.T, m *idMap[int], model map[ID]int, cut ID) {
	t.Helper()
	var ids []ID
	collect := func(id ID, value int) bool {
		ids = append(ids, id)
		return model[id] == value
	}
	m.descend(cut, collect)
	slices.Reverse(ids)
	next, _ := cut.Next()
	m.ascend(next, collect)
	if want := slices.SortedFunc(maps.Keys(model), compareIDs); !slices.Equal(ids, want) || m.count != len(want) ||
		len(want) > 0 && (m.first().id != want[0] || m.last().id != want[len(want)-1]) {
		t.Fatalf("the map differs from its model")
	}
	leafBytes := 0
	for number := range m.older.Len() + 1 {
		leafBytes += (&idLeaf[int]{items: m.itemsOf(number)}).size()
	}
	if leafBytes != m.leafBytes {
		t.Fatalf("the leaves take %d bytes, accounted as %d", leafBytes, m.leafBytes)
	}
}
