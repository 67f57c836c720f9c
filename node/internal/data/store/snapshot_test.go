package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/slots"
)

func begin(t *testing.T, s *Store, of slots.Range) *Snapshot {
	t.Helper()
	snapshot, err := s.Reserve(t.Context(), slots.SetOf(of))
	if err != nil {
		t.Fatal(err)
	}
	s.Gates.Exclude()
	snapshot.Begin()
	s.Gates.Readmit()
	return snapshot
}

func TestSnapshotShowsItsStartingPoint(t *testing.T) {
	s := newStore(t, 1)
	r := newRig(t, s, 0, 8)
	write := func(round int) {
		for i := range 6000 {
			r.step(6000, 2)
			if i == 500 && round%3 == 0 {
				s.Gates.Exclude()
				s.Exchange(0, s.Exchange(1, s.Exchange(0, nil)))
				s.Exchange(round%2, nil).Release()
				s.Gates.Readmit()
				r.model[0], r.model[1] = r.model[1], r.model[0]
				r.model[round%2] = map[string]item{}
			}
		}
	}
	for round := range 12 {
		write(1)
		of := slots.Range{First: slots.Slot(round % 2 * 8000), Last: slots.Count - 1}
		want := [2]map[string]item{maps.Clone(r.model[0]), maps.Clone(r.model[1])}
		for _, model := range want {
			maps.DeleteFunc(model, func(name string, _ item) bool { return slots.ForKey([]byte(name)) < of.First })
		}
		snapshot := begin(t, s, of)
		written := make(chan struct{})
		go func() {
			defer close(written)
			write(round)
		}()
		abandon := round%4 == 2
		got, total := [2]map[string]item{{}, {}}, 0
		for records := snapshot.Next(); len(records) > 0 && !abandon; records = snapshot.Next() {
			for _, record := range records {
				got[record.DB][string(record.Key)] = itemOf(record.Value, record.ExpiresAt)
				total++
			}
		}
		snapshot.Close()
		<-written
		if !abandon && (!maps.Equal(got[0], want[0]) || !maps.Equal(got[1], want[1]) || total != len(want[0])+len(want[1])) {
			t.Fatalf("round %d: %d records differ from the %d+%d keys at the start", round, total, len(want[0]), len(want[1]))
		}
		r.checkContents()
	}
	s.Exchange(0, nil).Release()
	s.Exchange(1, nil).Release()
	s.background.Wait()
	if used := s.Memory().Used; used != 0 {
		t.Errorf("%d bytes outlive the databases", used)
	}
}

func TestSnapshotsOfOneSlotTakeTurns(t *testing.T) {
	s := newStore(t, 1)
	first := begin(t, s, slots.Range{First: 0, Last: 10})
	begin(t, s, slots.Range{First: 11, Last: 20}).Close()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Reserve(ended, slots.SetOf(slots.Range{First: 10, Last: 11})); !errors.Is(err, context.Canceled) {
		t.Fatalf("an overlapping snapshot did not wait: %v", err)
	}
	go first.Close()
	begin(t, s, slots.Range{First: 10, Last: 11}).Close()
}

func TestWritersWaitForASnapshotThatFallsBehind(t *testing.T) {
	s := newStore(t, 1)
	w, db, value := s.LoopWorker(0), s.DB(0), types.Value{Bytes: make([]byte, 10_000)}
	for i := range 1000 {
		w.Insert(db, s.Key(fmt.Append(nil, i)), value, NoExpiry)
	}
	snapshot := begin(t, s, slots.Range{Last: slots.Count - 1})
	defer snapshot.Close()
	for i := 0; !s.WritesThrottled(); i++ {
		if i*len(value.Bytes) > minQueueBytes+batchBytes {
			t.Fatal("the queue has passed its limit")
		}
		w.Delete(db, db.Find(s.Key(fmt.Append(nil, i))))
	}
	woken, records := false, 0
	s.AfterThrottle(func() { woken = true })
	for !woken && records < 100 {
		records += len(snapshot.Next())
	}
	if records == 0 || !woken || s.WritesThrottled() {
		t.Errorf("after %d records: woken=%v, throttled=%v", records, woken, s.WritesThrottled())
	}
}
