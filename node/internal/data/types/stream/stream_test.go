package stream

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

// model is a stream with one group, kept in plain slices and maps.
type model struct {
	ids     []ID
	content map[ID]string
	pending map[ID]modelPending
	history History
}

type modelPending struct {
	consumer   string
	deliveries int64
}

func (m *model) clone() *model {
	return &model{slices.Clone(m.ids), maps.Clone(m.content), maps.Clone(m.pending), m.history}
}

func compareIDs(a, b ID) int { return cmp.Or(cmp.Compare(a.Ms, b.Ms), cmp.Compare(a.Seq, b.Seq)) }

func content(e Entry) string {
	var words []string
	for field, value := range e.Pairs() {
		words = append(words, string(field), string(value))
	}
	return strings.Join(words, ",")
}

func pairsOf(words ...string) [][]byte {
	pairs := make([][]byte, len(words))
	for i, w := range words {
		pairs[i] = []byte(w)
	}
	return pairs
}

func idsOf(entries iter.Seq[Entry]) (ids []ID) {
	for e := range entries {
		ids = append(ids, e.ID)
	}
	return ids
}

func (m *model) check(t *rapid.T, s *Stream) {
	if s.Len() != len(m.ids) || s.History != m.history {
		t.Fatalf("length %d and history %v, want %d and %v", s.Len(), s.History, len(m.ids), m.history)
	}
	var ids []ID
	size := streamOverhead + s.chunks.size()
	for node := range s.Nodes() {
		if n := len(idsOf(node.Entries())); n == 0 || n != node.Len() {
			t.Fatalf("a node of length %d yields %d entries", node.Len(), n)
		}
		for e := range node.Entries() {
			if content(e) != m.content[e.ID] {
				t.Fatalf("entry %v holds %q, want %q", e.ID, content(e), m.content[e.ID])
			}
			ids = append(ids, e.ID)
		}
		size += node.chunk.size()
	}
	if !slices.Equal(ids, m.ids) {
		t.Fatalf("entries %v, want %v", ids, m.ids)
	}
	if len(ids) > 0 && s.FirstID() != ids[0] {
		t.Fatalf("first ID %v, want %v", s.FirstID(), ids[0])
	}

	g := s.Group([]byte("g"))
	size += groupOverhead + 1 + g.pending.size()
	byGroup, byConsumer := map[ID]modelPending{}, map[ID]modelPending{}
	for p := range g.PendingFrom(ID{}, nil) {
		byGroup[p.ID] = modelPending{p.Consumer.Name(), p.Deliveries}
	}
	for c := range g.Consumers() {
		size += consumerOverhead + len(c.Name()) + c.pending.size()
		for p := range g.PendingFrom(ID{}, c) {
			if p.Consumer != c {
				t.Fatalf("%v is listed under %s but belongs to %s", p.ID, c.Name(), p.Consumer.Name())
			}
			byConsumer[p.ID] = modelPending{c.Name(), p.Deliveries}
		}
	}
	if !maps.Equal(byGroup, m.pending) || !maps.Equal(byConsumer, m.pending) {
		t.Fatalf("pending %v by group and %v by consumer, want %v", byGroup, byConsumer, m.pending)
	}
	if s.Size() != size {
		t.Fatalf("size %d, but the parts come to %d", s.Size(), size)
	}
}

func TestAgainstModel(t *testing.T) {
	word := rapid.SampledFrom([]string{"a", "b", "", "7", "-300", "12345", strings.Repeat("x", 200), strings.Repeat("y", 9000)})
	consumerName := rapid.SampledFrom([]string{"ann", "bob", "cy"})
	rapid.Check(t, func(t *rapid.T) {
		limits := &types.Limits{
			StreamNodeMaxEntries: rapid.IntRange(0, 6).Draw(t, "max entries"),
			StreamNodeMaxBytes:   rapid.SampledFrom([]int{0, 60, 500}).Draw(t, "max bytes"),
		}
		s, m := New(), &model{content: map[ID]string{}, pending: map[ID]modelPending{}}
		s.CreateGroup([]byte("g"), ID{}, 0)
		streams, models := []*Stream{s}, []*model{m}
		anyID := func(t *rapid.T) ID {
			return ID{rapid.Uint64Range(0, s.LastID.Ms+1).Draw(t, "ms"), rapid.Uint64Range(0, 3).Draw(t, "seq")}
		}
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				for range rapid.IntRange(1, 8).Draw(t, "entries") {
					id, _ := s.NextID(int64(s.LastID.Ms) + rapid.Int64Range(0, 1).Draw(t, "elapsed"))
					n := 2 * rapid.IntRange(1, 2).Draw(t, "pairs")
					words := rapid.SliceOfN(word, n, n).Draw(t, "words")
					s.Append(id, pairsOf(words...), limits)
					m.ids, m.content[id] = append(m.ids, id), strings.Join(words, ",")
					m.history.LastID = id
					m.history.EntriesAdded++
				}
			},
			"delete": func(t *rapid.T) {
				id := anyID(t)
				i, exists := slices.BinarySearchFunc(m.ids, id, compareIDs)
				if _, got := s.Get(id); got != exists || s.Delete(id) != exists {
					t.Fatalf("Get or Delete of %v disagrees with exists=%v", id, exists)
				}
				if exists {
					m.ids = slices.Delete(m.ids, i, i+1)
					m.history.MaxDeletedID = slices.MaxFunc([]ID{id, m.history.MaxDeletedID}, compareIDs)
				}
			},
			"set the last ID back": func(*rapid.T) {
				last, _ := s.Last()
				s.LastID, m.history.LastID = last.ID, last.ID
			},
			"trim": func(t *rapid.T) {
				trim := Trim{
					ByID: rapid.Bool().Draw(t, "by ID"), MinID: anyID(t),
					MaxLen: rapid.Int64Range(0, 30).Draw(t, "length"), Approximate: rapid.Bool().Draw(t, "approximate"),
				}
				want := max(0, len(m.ids)-int(trim.MaxLen))
				if trim.ByID {
					want, _ = slices.BinarySearchFunc(m.ids, trim.MinID, compareIDs)
				}
				got := s.Trim(trim)
				if got > want || got < want && !trim.Approximate {
					t.Fatalf("%+v removed %d, want %d", trim, got, want)
				}
				m.ids = m.ids[got:]
			},
			"range": func(t *rapid.T) {
				start, end := anyID(t), anyID(t)
				want := slices.DeleteFunc(slices.Clone(m.ids), func(id ID) bool { return id.Less(start) || end.Less(id) })
				forward, backward := idsOf(s.Range(start, end)), idsOf(s.ReverseRange(start, end))
				slices.Reverse(backward)
				if !slices.Equal(forward, want) || !slices.Equal(backward, want) {
					t.Fatalf("%v to %v gives %v and, reversed, %v; want %v", start, end, forward, backward, want)
				}
				if want := slices.ContainsFunc(m.ids, start.Less); s.HasAfter(start) != want {
					t.Fatalf("HasAfter(%v) is not %v", start, want)
				}
			},
			"claim": func(t *rapid.T) {
				g, name, id := s.Group([]byte("g")), consumerName.Draw(t, "consumer"), anyID(t)
				g.CreateConsumer([]byte(name), 0)
				p, _ := g.Pending(id)
				g.SetPending(Pending{ID: id, Consumer: g.Consumer([]byte(name)), Deliveries: p.Deliveries + 1})
				m.pending[id] = modelPending{name, m.pending[id].deliveries + 1}
			},
			"acknowledge": func(t *rapid.T) {
				id := anyID(t)
				if _, want := m.pending[id]; s.Group([]byte("g")).Acknowledge(id) != want {
					t.Fatalf("Acknowledge(%v) is not %v", id, want)
				}
				delete(m.pending, id)
			},
			"delete consumer": func(t *rapid.T) {
				g, name := s.Group([]byte("g")), consumerName.Draw(t, "consumer")
				if c := g.Consumer([]byte(name)); c != nil {
					g.DeleteConsumer(c)
				}
				maps.DeleteFunc(m.pending, func(_ ID, p modelPending) bool { return p.consumer == name })
			},
			"replace group": func(*rapid.T) {
				s.DestroyGroup(s.Group([]byte("g")))
				s.CreateGroup([]byte("g"), ID{}, 0)
				clear(m.pending)
			},
			"clone": func(t *rapid.T) {
				streams, models = append(streams, s.Clone().(*Stream)), append(models, m.clone())
				i := rapid.IntRange(0, len(streams)-1).Draw(t, "go on with")
				s, m = streams[i], models[i]
			},
			"": func(t *rapid.T) {
				for i, m := range models {
					m.check(t, streams[i])
				}
			},
		})
	})
}

func defaultLimits() *types.Limits {
	return &types.Limits{StreamNodeMaxEntries: 100, StreamNodeMaxBytes: 4096}
}

func filled(n int) *Stream {
	s := New()
	for i := range n {
		s.Append(ID{Ms: uint64(i + 1)}, pairsOf("n", fmt.Sprint(i)), defaultLimits())
	}
	return s
}

func TestBothSidesOfACloneChangeConcurrently(t *testing.T) {
	const entries = 5050
	original := filled(entries)
	g := original.CreateGroup([]byte("g"), ID{}, 0)
	c := g.CreateConsumer([]byte("c"), 0)
	for e := range original.Range(ID{}, MaxID()) {
		g.SetPending(Pending{ID: e.ID, Consumer: c})
	}
	sides := []*Stream{original, original.Clone().(*Stream)}
	var wg sync.WaitGroup
	for side, s := range sides {
		wg.Go(func() {
			s.Append(ID{Ms: entries + 1}, pairsOf("n", fmt.Sprint("side", side)), defaultLimits())
			for ms := 1 + side; ms <= entries; ms += 2 {
				s.Delete(ID{Ms: uint64(ms)})
				s.Group([]byte("g")).Acknowledge(ID{Ms: uint64(ms)})
			}
		})
	}
	wg.Wait()
	for side, s := range sides {
		if last, _ := s.Last(); content(last) != fmt.Sprint("n,side", side) {
			t.Errorf("side %d ends with %q", side, content(last))
		}
		kept := 0
		for p := range s.Group([]byte("g")).PendingFrom(ID{}, nil) {
			if _, ok := s.Get(p.ID); ok && int(p.ID.Ms)%2 == side {
				kept++
			}
		}
		if kept != entries/2 || s.Len() != entries/2+1 {
			t.Errorf("side %d kept %d of its pending entries and %d in all", side, kept, s.Len())
		}
	}
}

func TestSizeIsAccurateAndSmall(t *testing.T) {
	const n = 100_000
	typetest.CheckSize(t, 11*n, func() types.Object { return filled(n) })
	typetest.CheckSize(t, 72*n, func() types.Object {
		s := filled(n)
		g := s.CreateGroup([]byte("g"), ID{}, 0)
		c := g.CreateConsumer([]byte("c"), 0)
		for e := range s.Range(ID{}, MaxID()) {
			g.SetPending(Pending{ID: e.ID, Consumer: c})
		}
		return s
	})
}

func TestReadingAllocatesNothing(t *testing.T) {
	s, textBytes := filled(300), 0
	typetest.CheckNoAllocation(t, func() {
		for e := range s.Range(ID{Ms: 95}, ID{Ms: 105}) {
			for _, value := range e.Pairs() {
				textBytes += len(value)
			}
		}
	})
}

func TestApproximateTrimRemovesWholeNodesWithinItsLimit(t *testing.T) {
	for _, tc := range []struct {
		trim Trim
		want int
	}{
		{Trim{MaxLen: 101}, 800},
		{Trim{MaxLen: 100}, 900},
		{Trim{MaxLen: 0, Limit: 299}, 200},
		{Trim{MaxLen: 0, Limit: 99}, 0},
		{Trim{ByID: true, MinID: ID{Ms: 200}}, 100},
		{Trim{ByID: true, MinID: ID{Ms: 200, Seq: 1}}, 200},
	} {
		tc.trim.Approximate = true
		if got := filled(1000).Trim(tc.trim); got != tc.want {
			t.Errorf("%+v removed %d, want %d", tc.trim, got, tc.want)
		}
	}
}

func TestLagIsUnknownOnlyBehindAGap(t *testing.T) {
	s := filled(5)
	g := s.CreateGroup([]byte("g"), ID{}, UnknownEntriesRead)
	expect := func(step string, want int64, wantKnown bool) {
		t.Helper()
		if lag, known := g.Lag(); known != wantKnown || known && lag != want {
			t.Errorf("%s: lag %d, known %v; want %d, %v", step, lag, known, want, wantKnown)
		}
	}
	expect("before the first entry", 5, true)
	g.Advance(ID{Ms: 1})
	expect("after one entry", 4, true)
	s.Delete(ID{Ms: 3})
	expect("with a deletion ahead", 0, false)
	g.Advance(ID{Ms: 2})
	g.Advance(ID{Ms: 4})
	expect("past the deletion", 0, false)
	g.Advance(ID{Ms: 5})
	expect("at the end", 0, true)
	s.Append(ID{Ms: 6}, pairsOf("a", "b"), defaultLimits())
	expect("after another entry", 1, true)
}

func TestIDs(t *testing.T) {
	for text, want := range map[string]ID{"5-3": {5, 3}, "5": {5, 9}, "007-01": {7, 1}, MaxID().String(): MaxID()} {
		if got, ok := ParseID([]byte(text), 9); !ok || got != want {
			t.Errorf("ParseID(%q) = %v, %v; want %v", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "-", "1-", "-1", "1--1", "1-2-3", "x", "18446744073709551616", strings.Repeat("0", 128)} {
		if got, ok := ParseID([]byte(text), 0); ok {
			t.Errorf("ParseID(%q) = %v", text, got)
		}
	}
	carry := ID{1, math.MaxUint64}
	next, _ := carry.Next()
	if prev, _ := next.Prev(); next != (ID{2, 0}) || prev != carry {
		t.Errorf("after %v comes %v, and before that %v", carry, next, prev)
	}
	if _, ok := MaxID().Next(); ok {
		t.Error("there is an ID after the greatest")
	}
	if _, ok := (ID{}).Prev(); ok {
		t.Error("there is an ID before zero")
	}
}

func BenchmarkAppendCapped(b *testing.B) {
	s, pairs, limits := New(), pairsOf("sensor", "1234", "temperature", "19.8"), defaultLimits()
	for i := int64(1); b.Loop(); i++ {
		id, _ := s.NextID(i / 100)
		s.Append(id, pairs, limits)
		s.Trim(Trim{MaxLen: 100_000})
	}
}
