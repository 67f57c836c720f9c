package list

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

// modelled is a list beside the slice that it should equal.
type modelled struct {
	List
	model []string
}

func (m *modelled) insert(index int, value string) {
	m.Insert(index, []byte(value))
	m.model = slices.Insert(m.model, index, value)
}

func (m *modelled) remove(t *rapid.T, value string, limit int, from End) {
	want := 0
	if from == Tail {
		slices.Reverse(m.model)
		defer func() { slices.Reverse(m.model) }()
	}
	m.model = slices.DeleteFunc(m.model, func(s string) bool {
		if s != value || want == limit {
			return false
		}
		want++
		return true
	})
	if got := m.Remove([]byte(value), limit, from); got != want {
		t.Fatalf("Remove = %d, want %d", got, want)
	}
}

func collect(elements func(func([]byte) bool)) (all []string) {
	for element := range elements {
		all = append(all, string(element))
	}
	return all
}

func (m *modelled) check(t *rapid.T) {
	skip := rapid.IntRange(0, len(m.model)).Draw(t, "skip")
	n := rapid.IntRange(0, len(m.model)-skip).Draw(t, "n")
	reversed := slices.Clone(m.model)
	slices.Reverse(reversed)
	if !slices.Equal(collect(m.All()), m.model) ||
		!slices.Equal(collect(m.Walk(Head, skip, n)), m.model[skip:][:n]) ||
		!slices.Equal(collect(m.Walk(Tail, skip, n)), reversed[skip:][:n]) ||
		n > 0 && (string(m.Index(skip)) != m.model[skip] || string(m.Peek(Tail)) != reversed[0]) {
		t.Fatalf("the list differs from its model")
	}
	if m.large == nil {
		return
	}
	var recounted chain
	for index := 0; index < m.Len(); {
		_, c, _ := m.large.tree.Locate(index)
		if c.count() > 1 && c.payloads.len() > chunkBytes || c.count() > chunkElements {
			t.Fatalf("a chunk holds %d elements in %d bytes", c.count(), c.used())
		}
		recounted.count(c)
		index += c.count()
	}
	if recounted.chunkBytes != m.large.chunkBytes || recounted.payloadBytes != m.large.payloadBytes {
		t.Fatalf("the totals differ from the chunks")
	}
}

func TestListMatchesASlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits, element, end := typetest.DrawLimits(t), typetest.Element(), rapid.SampledFrom([]End{Head, Tail})
		m := new(modelled)
		m.Load(types.Value{}, limits)
		versions := []*modelled{m}
		drawIndex := func(t *rapid.T) int {
			if m.Len() == 0 {
				t.Skip()
			}
			return rapid.IntRange(0, m.Len()-1).Draw(t, "index")
		}
		t.Repeat(map[string]func(*rapid.T){
			"insert": func(t *rapid.T) {
				m.insert(rapid.IntRange(0, m.Len()).Draw(t, "index"), element.Draw(t, "value"))
			},
			"insert many": func(t *rapid.T) {
				values := rapid.SliceOfN(element, 1, 4).Draw(t, "values")
				halves := rapid.IntRange(0, 2).Draw(t, "halves before")
				for i, bytes := 0, rapid.IntRange(0, 40).Draw(t, "kB")<<10; bytes > 0; i++ {
					m.insert(m.Len()*halves/2, values[i%len(values)])
					bytes -= len(values[i%len(values)]) + 12
				}
			},
			"set": func(t *rapid.T) {
				index := drawIndex(t)
				m.model[index] = element.Draw(t, "value")
				m.Set(index, []byte(m.model[index]))
			},
			"drop": func(t *rapid.T) {
				n, end := rapid.IntRange(0, m.Len()).Draw(t, "n"), end.Draw(t, "end")
				if m.Drop(end, n); end == Head {
					m.model = m.model[n:]
				} else {
					m.model = m.model[:len(m.model)-n]
				}
			},
			"pop": func(t *rapid.T) {
				end, taken := end.Draw(t, "end"), rapid.Bool().Draw(t, "taken")
				for range rapid.IntRange(0, min(m.Len(), 600)).Draw(t, "n") {
					index := end.Index(0, m.Len())
					m.Pop(end, func(element []byte) bool {
						if string(element) != m.model[index] {
							t.Fatalf("Pop showed %.20q, want %.20q", element, m.model[index])
						}
						return taken
					})
					if taken {
						m.model = slices.Delete(m.model, index, index+1)
					}
				}
			},
			"remove": func(t *rapid.T) {
				limit := rapid.SampledFrom([]int{1, 3, 200, math.MaxInt}).Draw(t, "limit")
				m.remove(t, m.model[drawIndex(t)], limit, end.Draw(t, "end"))
			},
			"find": func(t *rapid.T) {
				value, from, n := m.model[drawIndex(t)], end.Draw(t, "end"), rapid.IntRange(0, m.Len()).Draw(t, "among")
				var want []int
				for distance := range n {
					if index := from.Index(distance, m.Len()); m.model[index] == value {
						want = append(want, index)
					}
				}
				if got := slices.Collect(m.Positions([]byte(value), from, n)); !slices.Equal(got, want) {
					t.Fatalf("Positions = %v, want %v", got, want)
				}
			},
			"reload": func(t *rapid.T) { typetest.Reload(t, Type(), m, limits) },
			"store":  func(t *rapid.T) { typetest.Store(t, m, limits) },
			"clone": func(t *rapid.T) {
				clone := &modelled{model: slices.Clone(m.model)}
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

func filled(n int, value func(int) string) *List {
	l := new(List)
	l.Load(types.Value{}, typetest.UsualLimits())
	for i := range n {
		l.Push(Tail, []byte(value(i)))
	}
	return l
}

func TestAListPacksAgainAtHalfTheLimit(t *testing.T) {
	var l List
	l.Load(types.Value{}, &types.Limits{ListMaxListpackSize: 4})
	var got []string
	for range 5 {
		l.Push(Head, nil)
		got = append(got, l.Encoding())
	}
	for range 3 {
		l.Drop(Tail, 1)
		got = append(got, l.Encoding())
	}
	want := []string{"listpack", "listpack", "listpack", "listpack", "quicklist", "quicklist", "quicklist", "listpack"}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAQueueAllocatesNothing(t *testing.T) {
	for _, n := range []int{8, 5000} {
		l, value := filled(n, typetest.Member), bytes.Repeat([]byte("v"), 50)
		for range n {
			l.Push(Tail, value)
			l.Drop(Head, 1)
		}
		typetest.CheckNoAllocation(t, func() {
			l.Push(Tail, value)
			for element := range l.Walk(Head, 0, 3) {
				value[0] = element[0]
			}
			l.Drop(Head, 1)
		})
	}
}

func TestSizeIsAccurateAndSmall(t *testing.T) {
	const n = 200_000
	long := string(make([]byte, 9000))
	for name, test := range map[string]struct {
		maxBytes int
		build    func() *List
	}{
		"strings":  {14 * n, func() *List { return filled(n, typetest.Member) }},
		"integers": {7 * n / 2, func() *List { return filled(n, strconv.Itoa) }},
		"short and long in turn": {500 * 10000, func() *List {
			return filled(1000, func(i int) string { return long[:1+i%2*8999] })
		}},
		"inserted at random": {30 * n / 10, func() *List {
			random, l := rand.New(rand.NewPCG(7, 8)), filled(0, nil)
			for i := range n / 10 {
				l.Insert(random.IntN(i+1), []byte(typetest.Member(i)))
			}
			return l
		}},
		"thinned out": {10 * n / 10, func() *List {
			l := filled(n, func(i int) string { return []string{"a", "b"}[min(i%10, 1)] })
			l.Remove([]byte("b"), math.MaxInt, Head)
			return l
		}},
	} {
		t.Run(name, func(t *testing.T) {
			typetest.CheckSize(t, test.maxBytes, func() types.Object { return test.build().Value().Object })
		})
	}
}
