package store

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"reflect"
	"sync"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
)

func TestStoreMatchesAMapAsItGrowsAndShrinks(t *testing.T) {
	s := newStore(t, 1)
	r := newRig(t, s, 0, 1)
	for _, deletes := range []int{1, 9, 2, 10} {
		for range 40_000 {
			r.step(10_000, deletes)
		}
		s.Compact(t.Context())
		s.arrangeTables()
		r.checkContents()
		wantExpiring := 0
		for _, it := range r.model[0] {
			if it.expiresAt != NoExpiry {
				wantExpiring++
			}
		}
		if keys, expiring := s.DB(0).Len(); keys != len(r.model[0]) || expiring != wantExpiring {
			t.Fatalf("Len = %d, %d, want %d, %d", keys, expiring, len(r.model[0]), wantExpiring)
		}
	}
	s.Exchange(1, nil).Release()
	for name := range r.model[0] {
		r.worker.Delete(s.DB(0), s.DB(0).Find(s.Key([]byte(name))))
	}
	s.background.Wait()
	if memory := s.Memory(); memory.Used != 0 || memory.Objects != 0 || !s.DB(0).IsEmpty() {
		t.Errorf("an empty store uses %+v", memory)
	}
}

func TestLoopsShareTablesWithTheCompactor(t *testing.T) {
	s := newStore(t, 3)
	ctx, stop := context.WithCancel(t.Context())
	var compactor, loops sync.WaitGroup
	compactor.Go(func() {
		for ctx.Err() == nil {
			s.Compact(ctx)
			s.arrangeTables()
		}
	})
	rigs := []*rig{newRig(t, s, 0, 2), newRig(t, s, 1, 3), newRig(t, s, 2, 4)}
	for _, r := range rigs {
		loops.Go(func() {
			for i := range 20_000 {
				r.step(3000, 1+i/5000%2*8)
			}
		})
	}
	loops.Wait()
	stop()
	compactor.Wait()
	for _, r := range rigs {
		r.checkContents()
	}
}

func TestScanMeetsEveryLastingKeyWhileTablesResize(t *testing.T) {
	s := newStore(t, 2)
	lasting, churn := newRig(t, s, 0, 5), newRig(t, s, 1, 6)
	for range 2000 {
		lasting.step(2000, 0)
	}
	steps := 0
	got := lasting.contents(0, func() {
		for range 20 {
			steps++
			churn.step(8000, steps/10_000%2*10)
		}
	})
	if !maps.Equal(got, lasting.model[0]) {
		t.Errorf("the scan found %d of %d keys", len(got), len(lasting.model[0]))
	}
}

func TestSweepFindsExactlyTheExpiredKeys(t *testing.T) {
	s := newStore(t, 1)
	r, db := newRig(t, s, 0, 7), s.DB(0)
	for now := int64(0); now <= 1000; now += 250 {
		for range 8000 {
			r.step(10_000, 1)
		}
		for cursor := db.SeekDue(0, now); cursor < End; cursor = db.SeekDue(cursor, now) {
			var expired []Entry
			expired, _, cursor = db.Sweep(nil, cursor, now)
			for _, e := range expired {
				r.worker.Delete(db, e)
			}
		}
		maps.DeleteFunc(r.model[0], func(_ string, it item) bool { return it.expiresAt != NoExpiry && it.expiresAt < now })
		r.checkContents()
	}
}

func TestSamplerWeighsSlotsByTheirKeys(t *testing.T) {
	s := newStore(t, 1)
	w, db := s.LoopWorker(0), s.DB(1)
	for i := range 1000 {
		w.Insert(db, s.Key(fmt.Append(nil, "{crowd}", i)), types.Value{}, NoExpiry)
	}
	for i := range 100 {
		w.Insert(db, s.Key(fmt.Append(nil, "loner", i)), types.Value{}, 5)
	}
	for expiringOnly, want := range map[bool][2]int{false: {4300, 4800}, true: {0, 0}} {
		sampler := Sampler{ExpiringOnly: expiringOnly}
		crowd := 0
		for range 5000 {
			slot, _ := sampler.Pick(db)
			entries := sampler.Sample(nil, db, slot, 3)
			if want := min(3, db.SlotLen(slot)); len(entries) < want || len(entries) > db.SlotLen(slot) {
				t.Fatalf("sampled %d of %d keys", len(entries), db.SlotLen(slot))
			}
			if entries[0].Name()[0] == '{' {
				crowd++
			}
		}
		if crowd < want[0] || crowd > want[1] {
			t.Errorf("expiringOnly=%v: %d of 5000 samples are from the crowded slot", expiringOnly, crowd)
		}
	}
}

func TestSmallKeysCostLittleMemoryAndNoAllocation(t *testing.T) {
	const keys = 200_000
	s := newStore(t, 1)
	w, db, value := s.LoopWorker(0), s.DB(0), types.Value{Bytes: make([]byte, 32)}
	for i := range keys {
		w.Insert(db, s.Key(fmt.Appendf(nil, "{%03d}%011d", i%500, i)), value, NoExpiry)
	}
	if perKey := s.Memory().Used / keys; perKey > 70 {
		t.Errorf("a 16-byte key with a 32-byte value takes %d bytes", perKey)
	}
	name := []byte("{007}00000000007")
	if allocs := testing.AllocsPerRun(10, func() { w.Replace(db, db.Find(s.Key(name)), value, NoExpiry) }); allocs != 0 {
		t.Errorf("an overwrite makes %v allocations", allocs)
	}
	if size := reflect.TypeFor[denseTables]().Elem().Size(); size != 64 {
		t.Errorf("a table takes %d bytes, not one cache line", size)
	}
}

func TestALongValueStaysWhereItIsWhenItsExpiryComesAndGoes(t *testing.T) {
	s := newStore(t, 1)
	w, db, key := s.NewWorker(), s.DB(0), s.Key([]byte("k"))
	value := bytes.Repeat([]byte("value"), 20_000)
	start := &w.Insert(db, key, types.Value{Bytes: value}, NoExpiry).Bytes()[0]
	for _, at := range []int64{5, 7, NoExpiry} {
		w.SetExpiry(db, db.Find(key), at)
		e := db.Find(key)
		if _, expiring := db.Len(); &e.Bytes()[0] != start || !bytes.Equal(e.Bytes(), value) || e.ExpiresAt() != at ||
			e.ExpiredAt(9) != (at != NoExpiry) || (expiring == 1) != (at != NoExpiry) {
			t.Fatalf("the entry has moved or is wrong with the expiry %d", at)
		}
	}
}
