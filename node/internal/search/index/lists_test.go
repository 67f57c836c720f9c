package index

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestListsKeepWhatWasSet(t *testing.T) {
	const docs = 3 * listsPerPage
	random := rand.New(rand.NewPCG(1, 2))
	lengths := []int{0, 1, 7, maxPackedBytes, maxPackedBytes, maxPackedBytes + 1, 70_000}
	var got docLists[byte]
	var want [docs][]byte
	set := func(doc uint32, length int) {
		want[doc] = slices.Repeat([]byte{byte(random.Uint32())}, length)
		got.set(doc, want[doc])
		for other := doc - doc%listsPerPage; other < min(doc+listsPerPage, docs); other++ {
			if !slices.Equal(got.get(other), want[other]) {
				t.Fatalf("setting list %d to %d bytes has changed list %d", doc, length, other)
			}
		}
	}
	for doc := range uint32(listsPerPage) {
		set(doc, maxPackedBytes)
	}
	for range 2000 {
		set(random.Uint32N(docs), lengths[random.IntN(len(lengths))])
	}
	for doc := range uint32(docs) {
		set(doc, 0)
	}
	for i := range got.pages {
		if kept := cap(got.pages[i].packed); kept > 0 {
			t.Errorf("an empty page keeps %d bytes", kept)
		}
	}
}
