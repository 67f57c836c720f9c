package hash

import (
	"bytes"
	"maps"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

// modelled is a hash beside the map that it should equal.
type modelled struct {
	Hash
	model    map[string]string
	outgrown bool
}

func (m *modelled) set(t *rapid.T, field, value string) {
	_, existed := m.model[field]
	m.model[field] = value
	m.outgrown = m.outgrown || len(m.model) > m.limits.HashMaxListpackEntries ||
		max(len(field), len(value)) > m.limits.HashMaxListpackValue
	if m.Set([]byte(field), []byte(value)) == existed {
		t.Fatalf("Set(%q) is wrong about whether the field is new", field)
	}
}

func (m *modelled) delete(t *rapid.T, field string) {
	_, existed := m.model[field]
	delete(m.model, field)
	if m.Delete([]byte(field)) != existed {
		t.Fatalf("Delete(%q) is wrong about whether the field was there", field)
	}
}

func (m *modelled) check(t *rapid.T) {
	all, scanned := map[string]string{}, map[string]string{}
	for field, value := range m.All() {
		all[string(field)] = string(value)
		if got, found := m.Get(field); !found || !bytes.Equal(got, value) {
			t.Fatalf("Get(%q) = %q, want %q", field, got, value)
		}
	}
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		cursor = m.Scan(cursor, 90, func(field, value []byte) { scanned[string(field)] = string(value) })
	}
	if !maps.Equal(all, m.model) || !maps.Equal(scanned, m.model) || m.Len() != len(m.model) {
		t.Fatalf("the hash differs from its model")
	}
	if (m.Encoding() == "hashtable") != m.outgrown {
		t.Fatalf("the encoding is %s", m.Encoding())
	}
}

func TestHashMatchesAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits, element := typetest.DrawLimits(t), typetest.Element()
		m := &modelled{model: map[string]string{}}
		m.Load(types.Value{}, limits)
		versions := []*modelled{m}
		t.Repeat(map[string]func(*rapid.T){
			"set":    func(t *rapid.T) { m.set(t, element.Draw(t, "field"), element.Draw(t, "value")) },
			"delete": func(t *rapid.T) { m.delete(t, element.Draw(t, "field")) },
			"set many": func(t *rapid.T) {
				value := element.Draw(t, "value")
				for i := range rapid.IntRange(0, 1200).Draw(t, "n") {
					m.set(t, typetest.Member(i), value[:min(len(value), 300)])
				}
			},
			"delete many": func(t *rapid.T) {
				for i := rapid.IntRange(0, 1200).Draw(t, "from"); i < 1200; i++ {
					m.delete(t, typetest.Member(i))
				}
			},
			"sample": func(t *rapid.T) {
				n, seen := rapid.IntRange(0, 300).Draw(t, "n"), map[string]bool{}
				m.Sample(n, func(field, value []byte) {
					if want, found := m.model[string(field)]; !found || want != string(value) || seen[string(field)] {
						t.Fatalf("Sample gave %q", field)
					}
					seen[string(field)] = true
				})
				if len(seen) != min(n, m.Len()) {
					t.Fatalf("Sample(%d) gave %d of %d fields", n, len(seen), m.Len())
				}
			},
			"reload": func(t *rapid.T) {
				typetest.Reload(t, Type(), m, limits)
				m.outgrown = m.outgrown && len(m.model) == 0 || len(m.model) > limits.HashMaxListpackEntries
				for field, value := range m.model {
					m.outgrown = m.outgrown || max(len(field), len(value)) > limits.HashMaxListpackValue
				}
			},
			"store": func(t *rapid.T) { typetest.Store(t, m, limits) },
			"clone": func(t *rapid.T) {
				clone := &modelled{model: maps.Clone(m.model), outgrown: m.outgrown}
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

func filled(n int) *Hash {
	h := new(Hash)
	h.Load(types.Value{}, typetest.UsualLimits())
	for i := range n {
		h.Set([]byte(typetest.Member(i)), []byte("twelve bytes"))
	}
	return h
}

func TestBorrowedBytesAreNeverWritten(t *testing.T) {
	h := filled(8)
	stored := typetest.Copy(h.Value())
	want := bytes.Clone(stored.Bytes)
	h.Load(stored, h.limits)
	h.Set([]byte(typetest.Member(1)), []byte("TWELVE BYTES"))
	h.Load(stored, h.limits)
	h.Delete([]byte(typetest.Member(0)))
	if !bytes.Equal(stored.Bytes, want) {
		t.Error("the handle changed the bytes that it borrowed")
	}
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	for _, n := range []int{8, 180, 1100} {
		h := filled(n)
		stored, field := h.Value(), []byte("field")
		stored.Bytes = bytes.Clone(stored.Bytes)
		typetest.CheckNoAllocation(t, func() {
			h.Load(stored, h.limits)
			h.Set(field, field)
			h.Random()
			for field := range h.All() {
				h.Get(field)
			}
			h.Delete(field)
		})
	}
}

func TestSizeIsAccurateAndSmall(t *testing.T) {
	const n = 100_000
	typetest.CheckSize(t, 48*n, func() types.Object { return filled(n).Value().Object })
}
