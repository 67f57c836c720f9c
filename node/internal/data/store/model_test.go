package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
)

// counter is an Object whose size follows its content.
type counter struct{ n int }

func (c *counter) Size() int           { return 100 + c.n }
func (c *counter) Clone() types.Object { return &counter{c.n} }

// item is what the model knows of a key.
type item struct {
	text      string
	expiresAt int64
}

func itemOf(v types.Value, expiresAt int64) item {
	if v.Object != nil {
		return item{fmt.Sprint(v.Kind, v.Object.(*counter).n), expiresAt}
	}
	return item{fmt.Sprint(v.Kind, string(v.Bytes)), expiresAt}
}

// rig applies random operations to a store and to plain maps. Rigs with
// different prefixes can share a store.
type rig struct {
	t      *testing.T
	store  *Store
	worker *Worker
	random *rand.Rand
	prefix string
	model  [2]map[string]item
}

func newStore(t testing.TB, loops int) *Store {
	s, err := New(2, loops)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func newRig(t *testing.T, s *Store, loop int, seed uint64) *rig {
	t.Logf("seed %d", seed)
	return &rig{t, s, s.LoopWorker(loop), rand.New(rand.NewPCG(seed, 0)), fmt.Sprint(loop, ":"), [2]map[string]item{{}, {}}}
}

// name returns one of n names. Most share a slot, so that its table splits.
func (r *rig) name(n int) string {
	switch i := r.random.IntN(n); {
	case i%500 == 0:
		return fmt.Sprint(r.prefix, strings.Repeat("long", 70), i)
	case i%4 == 0:
		return fmt.Sprint(r.prefix, i)
	default:
		return fmt.Sprint(r.prefix, "{tag}", i)
	}
}

func (r *rig) length() int {
	if r.random.IntN(2000) == 0 {
		return 65530 + r.random.IntN(10)
	}
	return r.random.IntN(1 << r.random.IntN(9))
}

func (r *rig) value() types.Value {
	if r.random.IntN(8) == 0 {
		return types.Value{Kind: types.Kind(r.random.IntN(types.MaxKinds)), Object: &counter{r.random.IntN(100)}}
	}
	return types.Value{Bytes: []byte(strings.Repeat(string(rune('a'+r.random.IntN(26))), r.length()))}
}

func (r *rig) expiry() int64 { return max(NoExpiry, r.random.Int64N(3000)-2000) }

// step checks a random key and then changes it; deletes is the chance in ten of deleting it.
func (r *rig) step(names, deletes int) {
	index, name := r.random.IntN(10)/9, r.name(names)
	key, w, model := r.store.Key([]byte(name)), r.worker, r.model[index]
	w.Enter()
	defer w.Leave()
	db := r.store.DB(index)
	db.Prefetch([]Key{key})
	r.store.Lock(key.Slot)
	defer r.store.Unlock(key.Slot)

	e := db.Find(key)
	want, exists := model[name]
	if e.Exists() != exists || (exists && itemOf(e.Value(), e.ExpiresAt()) != want) {
		r.t.Errorf("%.20s: found %v, want %v %.20v", name, e.Exists(), exists, want)
		return
	}
	if r.random.IntN(10) < deletes {
		if delete(model, name); exists {
			w.Delete(db, e)
		}
		return
	}
	value, expiresAt := r.value(), r.expiry()
	switch choice := r.random.IntN(3); {
	case !exists:
		model[name] = itemOf(value, expiresAt)
		w.Insert(db, key, value, expiresAt)
	case choice == 0:
		model[name] = itemOf(value, expiresAt)
		if value.Object != nil || expiresAt != want.expiresAt || !e.Overwrite(value.Kind, value.Bytes) {
			w.Replace(db, e, value, expiresAt)
		}
	case choice == 1:
		model[name] = item{want.text, expiresAt}
		w.SetExpiry(db, e, expiresAt)
	case e.Object() != nil:
		db.Preserve(e)
		e.Value().Object.(*counter).n++
		model[name] = itemOf(e.Value(), expiresAt)
		w.Replace(db, e, e.Value(), expiresAt)
	default:
		resized := make([]byte, r.length())
		copy(resized, e.Bytes())
		model[name] = itemOf(types.Value{Bytes: resized}, want.expiresAt)
		w.Resize(db, e, len(resized), 0, 0)
	}
}

// contents reads the rig's keys with a scan, calling between after each part of it.
func (r *rig) contents(index int, between func()) map[string]item {
	found := map[string]item{}
	for cursor := Cursor(0); ; between() {
		db := r.store.DB(index)
		if cursor = db.Seek(cursor); cursor == End {
			return found
		}
		var entries []Entry
		entries, cursor = db.Scan(nil, cursor, 1+r.random.IntN(20))
		for _, e := range entries {
			if _, twice := found[string(e.Name())]; twice {
				r.t.Errorf("the scan met %.20s twice", e.Name())
			}
			if strings.HasPrefix(string(e.Name()), r.prefix) {
				found[string(e.Name())] = itemOf(e.Value(), e.ExpiresAt())
			}
		}
	}
}

func (r *rig) checkContents() {
	r.t.Helper()
	for index, model := range r.model {
		if got := r.contents(index, func() {}); !maps.Equal(got, model) {
			r.t.Fatalf("database %d has %d keys that differ from the model's %d", index, len(got), len(model))
		}
	}
}
