package store

import (
	"fmt"
	"maps"
	"reflect"
	"runtime"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/slots"
)

func TestASparseDatabaseCostsLittle(t *testing.T) {
	s := newStore(t, 2)
	w := s.LoopWorker(0)
	for keys, limit := range map[int]uint64{0: 2 << 10, 500: 64 << 10} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		db, name := s.NewDB(), make([]byte, 2)
		for i := range keys {
			name[0], name[1] = byte(i), byte(i>>8)
			w.Insert(db, s.Key(name), types.Value{}, 5)
		}
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > limit {
			t.Errorf("a database of %d keys allocates %d bytes", keys, allocated)
		}
		db.Release()
	}
	if size := reflect.TypeFor[tally]().Size(); size != 128 {
		t.Errorf("a tally takes %d bytes, not two cache lines", size)
	}
}

func TestADatabaseChangesItsFormUnderASnapshot(t *testing.T) {
	s := newStore(t, 1)
	w, db, model := s.LoopWorker(0), s.DB(0), map[string]bool{}
	s.DB(1) // so that the first is not the only one
	for _, size := range []int{100, 2 * denseKeys, denseKeys / 2, 50, 3 * denseKeys, 0} {
		want := maps.Clone(model)
		snapshot := begin(t, s, slots.Range{Last: slots.Count - 1})
		for i := len(model); i != size; i = len(model) {
			if i < size {
				model[fmt.Sprint(i)] = true
				w.Insert(db, s.Key(fmt.Append(nil, i)), types.Value{}, NoExpiry)
			} else {
				delete(model, fmt.Sprint(i-1))
				w.Delete(db, db.Find(s.Key(fmt.Append(nil, i-1))))
			}
		}
		s.arrangeTables()
		got := map[string]bool{}
		for records := snapshot.Next(); len(records) > 0; records = snapshot.Next() {
			for _, record := range records {
				got[string(record.Key)] = true
			}
		}
		if snapshot.Close(); !maps.Equal(got, want) {
			t.Fatalf("the snapshot has %d of %d keys", len(got), len(want))
		}
		s.arrangeTables()
		if dense := db.tables.dense.Load() != nil; dense != (size >= sparseKeys) || !dense && db.tables.tables > 2*size+maxIdleTables {
			t.Errorf("%d keys: dense=%v, with %d tables", size, dense, db.tables.tables)
		}
		for name := range model {
			if !db.Find(s.Key([]byte(name))).Exists() {
				t.Fatalf("%d keys: %s is lost", size, name)
			}
		}
	}
}

func TestTheSweepPassesOverSlotsWithNothingDue(t *testing.T) {
	s := newStore(t, 1)
	w, db := s.LoopWorker(0), s.DB(0)
	for i := range 5000 {
		w.Insert(db, s.Key(fmt.Append(nil, i)), types.Value{}, 100_000)
	}
	if next, ttl := db.SeekDue(0, 20_000), db.AverageTTL(20_000); next != End || ttl > 80_000 || ttl < 79_950 {
		t.Fatalf("slot %d is due, and the average TTL is %d", next.Slot(), ttl)
	}
	for run := range db.due {
		if due := db.due[run].Load(); due != 100_000 {
			t.Fatalf("run %d would be searched again at %d", run, due)
		}
	}
	key := s.Key([]byte("7"))
	w.SetExpiry(db, db.Find(key), 30_000)
	if next := db.SeekDue(0, 40_000); next.Slot() != key.Slot {
		t.Errorf("slot %d is due, want %d", next.Slot(), key.Slot)
	}
}

func TestSamplerFindsTheFewKeysThatItMay(t *testing.T) {
	s := newStore(t, 1)
	w, db := s.LoopWorker(0), s.DB(0)
	var except slots.Set
	for i := range 5000 {
		key := s.Key(fmt.Append(nil, "{crowd}", i))
		except.Add(key.Slot)
		w.Insert(db, key, types.Value{}, NoExpiry)
	}
	sampler, loner := Sampler{Except: &except}, s.Key([]byte("loner"))
	if slot, found := sampler.Pick(db); found {
		t.Fatalf("picked slot %d", slot)
	}
	w.Insert(db, loner, types.Value{}, NoExpiry)
	if slot, found := sampler.Pick(db); !found || slot != loner.Slot {
		t.Errorf("picked slot %d, %v", slot, found)
	}
}
