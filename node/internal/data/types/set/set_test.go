package set

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

// modelled is a set beside the map that it should equal.
type modelled struct {
	Set
	model map[string]bool
}

func (m *modelled) add(t *rapid.T, member string) {
	if m.Contains([]byte(member)) != m.model[member] || m.Add([]byte(member)) == m.model[member] {
		t.Fatalf("Contains or Add is wrong about %q", member)
	}
	m.model[member] = true
}

func (m *modelled) remove(t *rapid.T, member []byte) {
	text := string(member)
	if m.Remove(member) != m.model[text] {
		t.Fatalf("Remove is wrong about %q", text)
	}
	delete(m.model, text)
}

func (m *modelled) check(t *rapid.T) {
	all, scanned := map[string]bool{}, map[string]bool{}
	for member := range m.All() {
		all[string(member)] = true
	}
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		cursor = m.Scan(cursor, 90, func(member []byte) { scanned[string(member)] = true })
	}
	if !maps.Equal(all, m.model) || !maps.Equal(scanned, m.model) || m.Len() != len(m.model) {
		t.Fatalf("the set differs from its model")
	}
}

func TestSetMatchesAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits, element := typetest.DrawLimits(t), typetest.Element()
		if rapid.Bool().Draw(t, "integers only") {
			element = rapid.Map(rapid.Int64(), func(n int64) string { return strconv.FormatInt(n, 10) })
		}
		m := &modelled{model: map[string]bool{}}
		m.Load(types.Value{}, limits)
		versions := []*modelled{m}
		t.Repeat(map[string]func(*rapid.T){
			"add":    func(t *rapid.T) { m.add(t, element.Draw(t, "member")) },
			"remove": func(t *rapid.T) { m.remove(t, []byte(element.Draw(t, "member"))) },
			"add many": func(t *rapid.T) {
				for i := range rapid.IntRange(0, 1300).Draw(t, "n") {
					m.add(t, strconv.Itoa(i*i-500))
				}
			},
			"pop many": func(t *rapid.T) {
				for range rapid.IntRange(0, m.Len()).Draw(t, "n") {
					member := m.Random()
					if !m.model[string(member)] {
						t.Fatalf("Random gave %q", member)
					}
					m.remove(t, member)
				}
			},
			"sample": func(t *rapid.T) {
				n, seen := rapid.IntRange(0, 300).Draw(t, "n"), map[string]bool{}
				m.Sample(n, func(member []byte) {
					if !m.model[string(member)] || seen[string(member)] {
						t.Fatalf("Sample gave %q", member)
					}
					seen[string(member)] = true
				})
				if len(seen) != min(n, m.Len()) {
					t.Fatalf("Sample(%d) gave %d of %d members", n, len(seen), m.Len())
				}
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

func setOf(limits *types.Limits, members string) *Set {
	s := new(Set)
	s.Load(types.Value{}, limits)
	for member := range strings.FieldsSeq(members) {
		s.Add([]byte(member))
	}
	return s
}

func TestEncodingFollowsTheLimits(t *testing.T) {
	limits := &types.Limits{SetMaxIntsetEntries: 4, SetMaxListpackEntries: 3, SetMaxListpackValue: 4}
	for members, want := range map[string]string{
		"1 2 3 -99999999999": "intset",
		"1 2 3 4 4":          "intset",
		"1 2 3 4 5":          "hashtable",
		"01":                 "listpack",
		"1 2 abcd":           "listpack",
		"a 1 2 a":            "listpack",
		"1 2 3 a":            "hashtable",
		"a b c d":            "hashtable",
		"abcde":              "hashtable",
		"-1000 1 a":          "hashtable",
		"1 10000 a":          "hashtable",
	} {
		if got := setOf(limits, members).Encoding(); got != want {
			t.Errorf("the set of %s is a %s, want a %s", members, got, want)
		}
	}
}

func TestIntegersStayInOrderAsTheyWiden(t *testing.T) {
	var got []string
	for member := range setOf(typetest.UsualLimits(), "5 -3 70000 -9000000000 0").All() {
		got = append(got, string(member))
	}
	if want := strings.Fields("-9000000000 -3 0 5 70000"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	for _, members := range []string{"1 2 3", "a b c", "a b " + strings.Repeat("c", 70)} {
		s := setOf(typetest.UsualLimits(), members)
		stored, member := s.Value(), []byte("42")
		stored.Bytes = bytes.Clone(stored.Bytes)
		typetest.CheckNoAllocation(t, func() {
			s.Load(stored, s.limits)
			s.Add(member)
			for member := range s.All() {
				s.Contains(member)
			}
			s.Random()
			s.Remove(member)
		})
	}
}
