package table

import (
	"math/rand/v2"

	"github.com/slotd/slotd/node/internal/data/types/internal/record"
)

type location struct {
	segment *segment
	ref     record.Ref
}

// Random returns a uniformly chosen pair. There must be one.
func (t *Table) Random() (key, value []byte) {
	l := t.randomLocation()
	return l.segment.heap.Get(l.ref)
}

// randomLocation draws a segment, keeps it with a probability in proportion to
// its count, and then draws slots until one is taken. Merging and resizing keep
// both kinds of draw from failing more than a few times on average.
func (t *Table) randomLocation() location {
	s := t.segments[0]
	for len(t.segments) > 1 {
		draw := rand.Uint64N(uint64(len(t.segments)) * maxPairs)
		if s = t.segments[draw/maxPairs]; int32(draw%maxPairs) < s.count {
			break
		}
	}
	for {
		if r := s.slots[rand.IntN(len(s.slots))]; r != 0 {
			return location{s, r}
		}
	}
}

// Sample visits n distinct pairs chosen uniformly, or all if there are fewer.
func (t *Table) Sample(n int, visit func(key, value []byte)) {
	if n > t.count/8 {
		t.sampleByWalking(n, visit)
		return
	}
	seen := make(map[location]struct{}, n)
	for len(seen) < n {
		l := t.randomLocation()
		if _, repeated := seen[l]; !repeated {
			seen[l] = struct{}{}
			visit(l.segment.heap.Get(l.ref))
		}
	}
}

func (t *Table) sampleByWalking(n int, visit func(key, value []byte)) {
	left := t.count
	t.Each(func(key, value []byte) bool {
		if rand.IntN(left) < n {
			visit(key, value)
			n--
		}
		left--
		return n > 0
	})
}
