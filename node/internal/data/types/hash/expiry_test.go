package hash

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
)

type timedValue struct {
	value string
	at    int64
}

func expectFields(t *testing.T, v types.Value, want map[string]timedValue) {
	t.Helper()
	var h Hash
	h.Load(v, nil)
	got, first := map[string]timedValue{}, int64(NoExpiry)
	for field, value := range h.All() {
		at := h.ExpiresAt(field)
		if got[string(field)] = (timedValue{string(value), at}); at != NoExpiry && (first == NoExpiry || at < first) {
			first = at
		}
	}
	if !maps.Equal(got, want) || v.FirstExpiry() != first {
		t.Fatalf("%d fields, of which the first expires at %d; want %d and %d", len(got), v.FirstExpiry(), len(want), first)
	}
	const now = 50
	h.HideExpired(now)
	maps.DeleteFunc(got, func(_ string, f timedValue) bool { return f.at != NoExpiry && f.at < now })
	visible, sampled := h.Visible(), 0
	h.Sample(visible/5+1, func(field, _ []byte) {
		if _, found := got[string(field)]; found {
			sampled++
		}
		delete(got, string(field))
	})
	if visible != len(got)+sampled || sampled != min(visible/5+1, visible) {
		t.Fatalf("%d fields are visible, and %d of %d were sampled", visible, sampled, len(got)+sampled)
	}
}

// The sizes take both parts through each of their layouts, and clones must not see later changes.
func TestExpiringFieldsAgainstAModel(t *testing.T) {
	for seed, names := range []int{4, 40, 400, 4000} {
		random, limits := rand.New(rand.NewPCG(uint64(seed), 0)), &types.Limits{HashMaxListpackEntries: 128, HashMaxListpackValue: 64}
		var h Hash
		stored, clone := types.Value{Kind: types.Hash}, types.Value{Kind: types.Hash}
		model, cloned := map[string]timedValue{}, map[string]timedValue{}
		for step := range 12_000 {
			h.Load(stored, limits)
			h.EditInPlace()
			name, value := strconv.Itoa(random.IntN(names)), strings.Repeat("v", random.IntN(30))
			old, found := model[name]
			switch op := random.IntN(8); {
			case op == 0:
				h.Delete([]byte(name))
				delete(model, name)
			case op == 1 || !found:
				h.Set([]byte(name), []byte(value))
				model[name] = timedValue{value, NoExpiry}
			case op == 2:
				h.Update([]byte(name), []byte(value))
				model[name] = timedValue{value, old.at}
			default:
				old.at = random.Int64N(100)
				h.SetExpiry([]byte(name), old.at)
				model[name] = old
			}
			stored = h.Value()
			if stored.Bytes = bytes.Clone(stored.Bytes); step%200 != 0 {
				continue
			}
			expectFields(t, stored, model)
			expectFields(t, clone, cloned)
			clone, cloned = types.Value{Kind: types.Hash, Bytes: bytes.Clone(stored.Bytes)}, maps.Clone(model)
			if stored.Object != nil {
				clone.Object = stored.Object.Clone()
			}
		}
	}
}
