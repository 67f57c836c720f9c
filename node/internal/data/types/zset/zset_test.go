package zset

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

type item struct {
	member string
	score  float64
}

// modelled is a sorted set beside the map that it should equal.
type modelled struct {
	Set
	model map[string]float64
}

func (m *modelled) sorted() []item {
	items := make([]item, 0, len(m.model))
	for member, score := range m.model {
		items = append(items, item{member, score})
	}
	slices.SortFunc(items, func(a, b item) int {
		return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.member, b.member))
	})
	return items
}

func (m *modelled) add(t *rapid.T, member string, score float64) {
	want, wantExisted := m.model[member]
	if old, existed := m.Add([]byte(member), score); old != want || existed != wantExisted {
		t.Fatalf("Add(%q) = %v, %v, want %v, %v", member, old, existed, want, wantExisted)
	}
	m.model[member] = score
}

func (m *modelled) remove(t *rapid.T, member string) {
	if _, existed := m.model[member]; m.Remove([]byte(member)) != existed {
		t.Fatalf("Remove is wrong about %q", member)
	}
	delete(m.model, member)
}

func (m *modelled) drawRanks(t *rapid.T) (from, to int) {
	from = rapid.IntRange(0, m.Len()).Draw(t, "from")
	return from, rapid.IntRange(from, m.Len()).Draw(t, "to")
}

func collect(items func(func([]byte, float64) bool)) (all []item) {
	for member, score := range items {
		all = append(all, item{string(member), score})
	}
	return all
}

func (m *modelled) check(t *rapid.T) {
	want := m.sorted()
	from, to := m.drawRanks(t)
	descending := collect(m.Walk(from, to, true))
	slices.Reverse(descending)
	if !slices.Equal(collect(m.All()), want) || !slices.Equal(collect(m.Ascend(from, to)), want[from:to]) ||
		!slices.Equal(descending, want[from:to]) {
		t.Fatalf("the order differs from the model")
	}
	scanned := map[string]float64{}
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		cursor = m.Scan(cursor, 90, func(member []byte, score float64) { scanned[string(member)] = score })
	}
	if !maps.Equal(scanned, m.model) {
		t.Fatalf("a scan differs from the model")
	}
	for i, it := range want {
		if rank, score, found := m.Rank([]byte(it.member)); !found || rank != i || score != it.score {
			t.Fatalf("Rank(%q) = %d, %v, want %d, %v", it.member, rank, score, i, it.score)
		}
		below := sort.Search(len(want), func(j int) bool { return want[j].score >= it.score })
		upTo := sort.Search(len(want), func(j int) bool { return want[j].score > it.score })
		if m.CountBelow(it.score, false) != below || m.CountBelow(it.score, true) != upTo {
			t.Fatalf("CountBelow(%v) is not %d and %d", it.score, below, upTo)
		}
		if upTo-below == len(want) && (m.CountBefore([]byte(it.member), false) != i ||
			m.CountBefore([]byte(it.member), true) != i+1 || m.CountBefore([]byte(it.member+"\x00"), false) != i+1) {
			t.Fatalf("CountBefore(%q) is not %d", it.member, i)
		}
	}
	if m.large != nil {
		checkAccounts(t, &m.large.order)
	}
}

func checkAccounts(t *rapid.T, o *order) {
	sum := 0
	for rank := 0; rank < o.tree.Len(); {
		_, l, _ := o.tree.Locate(rank)
		sum, rank = sum+l.size(), rank+l.count
	}
	if sum != o.leafBytes {
		t.Fatalf("the leaves take %d bytes, accounted as %d", sum, o.leafBytes)
	}
}

func TestSortedSetMatchesAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits, element := typetest.DrawLimits(t), typetest.Element()
		decimal := rapid.Custom(func(t *rapid.T) float64 {
			return float64(rapid.Int64().Draw(t, "digits")) / math.Pow10(rapid.IntRange(0, 8).Draw(t, "decimals"))
		})
		score := rapid.OneOf(rapid.Float64(), decimal, rapid.SampledFrom([]float64{math.Inf(-1), -1, 0, 1, 300, math.Inf(1)}))
		spread := rapid.SampledFrom([]int{1, 5, 1 << 30})
		if rapid.Bool().Draw(t, "equal scores") {
			score, spread = rapid.Just(0.0), rapid.Just(1)
		}
		padding := strings.Repeat("p", rapid.SampledFrom([]int{0, maxShortMember - 9, 250}).Draw(t, "padding"))
		m := &modelled{model: map[string]float64{}}
		m.Load(types.Value{}, limits)
		versions := []*modelled{m}
		t.Repeat(map[string]func(*rapid.T){
			"add":    func(t *rapid.T) { m.add(t, element.Draw(t, "member"), score.Draw(t, "score")) },
			"remove": func(t *rapid.T) { m.remove(t, element.Draw(t, "member")) },
			"add many": func(t *rapid.T) {
				spread, step := spread.Draw(t, "spread"), rapid.SampledFrom([]int{1, -1, 7919}).Draw(t, "step")
				for i := range rapid.IntRange(0, 1300).Draw(t, "n") {
					m.add(t, padding+typetest.Member(i), float64(i*step%1009%spread))
				}
			},
			"thin out": func(t *rapid.T) {
				for i := range rapid.IntRange(0, 1000).Draw(t, "n") {
					if i%9 != 0 {
						m.remove(t, padding+typetest.Member(i))
					}
				}
			},
			"remove range": func(t *rapid.T) {
				from, to := m.drawRanks(t)
				for _, it := range m.sorted()[from:to] {
					delete(m.model, it.member)
				}
				m.RemoveRange(from, to)
			},
			"reload": func(t *rapid.T) { typetest.Reload(t, Type(), m, limits) },
			"store":  func(t *rapid.T) { typetest.Store(t, m, limits) },
			"clone": func(t *rapid.T) {
				clone := &modelled{model: maps.Clone(m.model)}
				clone.Load(typetest.Copy(m.Value()), limits)
				versions = append(versions, clone)
				m = versions[rapid.IntRange(0, len(versions)-1).Draw(t, "go on with")]
			},
		})
		for _, version := range versions {
			version.check(t)
		}
	})
}

func filled(n int) *Set {
	random, s := rand.New(rand.NewPCG(5, 6)), new(Set)
	s.Load(types.Value{}, typetest.UsualLimits())
	for i := range n {
		s.Add([]byte(typetest.Member(i)), random.Float64())
	}
	return s
}

func TestEncodingFollowsTheLimits(t *testing.T) {
	long := filled(1)
	long.Add(make([]byte, 65), 0)
	got := []string{filled(128).Encoding(), filled(129).Encoding(), long.Encoding()}
	if want := []string{"listpack", "skiplist", "skiplist"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestACloneIsReadWhileTheOriginalChanges(t *testing.T) {
	const n = 20000
	s := filled(n)
	want := collect(s.All())
	var clone Set
	clone.Load(typetest.Copy(s.Value()), s.limits)
	read := make(chan []item)
	go func() {
		read <- collect(func(yield func([]byte, float64) bool) {
			for member := range clone.All() {
				score, _ := clone.Score(member)
				yield(member, score)
			}
		})
	}()
	for i := range n / 2 {
		s.Add([]byte(typetest.Member(3*i)), float64(i%100)/100)
		s.RemoveRange(i/2, i/2+1)
	}
	if !slices.Equal(<-read, want) {
		t.Error("the clone saw changes to the original")
	}
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	for _, n := range []int{8, 180, 1100} {
		s := filled(n)
		stored, member := s.Value(), []byte("member")
		stored.Bytes = bytes.Clone(stored.Bytes)
		typetest.CheckNoAllocation(t, func() {
			s.Load(stored, s.limits)
			s.Add(member, 0.5)
			for member := range s.Walk(0, 5, true) {
				s.Rank(member)
			}
			s.CountBefore(member, true)
			s.Remove(member)
		})
	}
}

func TestSizeIsAccurateAndSmall(t *testing.T) {
	const n = 100_000
	typetest.CheckSize(t, 85*n, func() types.Object { return filled(n).Value().Object })
}

func TestLongMembersAreStoredOnce(t *testing.T) {
	const n, length = 20_000, 200
	typetest.CheckSize(t, (length+80)*n, func() types.Object {
		s := filled(0)
		for i := range n {
			s.Add(fmt.Appendf(nil, "%0*d", length, i), float64(i))
		}
		return s.Object()
	})
}

func TestMembersThatRiseWithTheirScoresAreCountedByBytes(t *testing.T) {
	var s Set
	member := func(i int) []byte { return fmt.Appendf(nil, "%04d", i) }
	for _, shape := range []struct{ members, perScore int }{{500, 3}, {2000, 3}, {2000, 1500}, {2000, 2000}} {
		s.Load(types.Value{}, &types.Limits{})
		for i := range shape.members {
			s.Add(member(i), float64(i/shape.perScore))
		}
		for i := range shape.members {
			if before, upTo := s.CountBefore(member(i), false), s.CountBefore(member(i), true); before != i || upTo != i+1 {
				t.Fatalf("%+v: member %d has %d before it, and %d up to it", shape, i, before, upTo)
			}
		}
	}
}
