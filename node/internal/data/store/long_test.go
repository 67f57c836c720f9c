package store

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/slots"
)

func stringOf(v types.Value) (whole []byte) {
	long, ok := v.Object.(types.Pieces)
	if !ok {
		return bytes.Clone(v.Bytes)
	}
	for piece := range long.Pieces() {
		whole = append(whole, piece...)
	}
	return whole
}

// changeLongString does something random to one of a few strings, whose lengths lie around longBytes.
func changeLongString(w *Worker, random *rand.Rand, model map[string][]byte) {
	name := fmt.Sprint(random.IntN(4))
	s, db := w.store, w.store.DB(0)
	e, length := db.Find(s.Key([]byte(name))), longBytes-100_000+random.IntN(400_000)
	fill := byte(1 + random.IntN(255))
	switch choice := random.IntN(8); {
	case !e.Exists():
		model[name] = bytes.Repeat([]byte{fill}, length)
		w.Insert(db, s.Key([]byte(name)), types.Value{Bytes: model[name]}, NoExpiry)
	case choice == 0:
		model[name] = bytes.Repeat([]byte{fill}, length)
		w.Replace(db, e, types.Value{Bytes: model[name]}, random.Int64N(3))
	case choice == 1:
		w.SetExpiry(db, e, random.Int64N(3))
	case choice == 2:
		if other := fmt.Sprint(random.IntN(4)); model[other] == nil {
			model[other] = model[name]
			w.Insert(db, s.Key([]byte(other)), e.Handover(), NoExpiry)
		}
		delete(model, name)
		w.Delete(db, e)
	default:
		if choice > 3 {
			length = len(model[name]) + random.IntN(2001) - 1000
		}
		changed := make([]byte, length)
		copy(changed, model[name])
		from := random.IntN(length)
		patch := bytes.Repeat([]byte{fill}, min(random.IntN(100_000), length-from))
		copy(changed[from:], patch)
		copy(w.Resize(db, e, length, from, from+len(patch)).Bytes()[from:], patch)
		model[name] = changed
	}
}

func TestLongStringsChangeUnderASnapshot(t *testing.T) {
	s := newStore(t, 1)
	w, random, model := s.LoopWorker(0), rand.New(rand.NewPCG(1, 0)), map[string][]byte{}
	churn := func() {
		for range 6 {
			changeLongString(w, random, model)
		}
		s.Compact(t.Context())
	}
	for round := range 20 {
		want := map[string][]byte{}
		for name, value := range model {
			if want[name] = value; !bytes.Equal(s.DB(0).Find(s.Key([]byte(name))).Bytes(), value) {
				t.Fatalf("round %d: key %s differs from the model", round, name)
			}
		}
		snapshot := begin(t, s, slots.Range{Last: slots.Count - 1})
		churn()
		for records := snapshot.Next(); len(records) > 0 && round%5 != 4; records = snapshot.Next() {
			churn()
			for _, record := range records {
				if !bytes.Equal(stringOf(record.Value), want[string(record.Key)]) {
					t.Fatalf("round %d: key %s is not as it was at the start", round, record.Key)
				}
				delete(want, string(record.Key))
			}
		}
		if snapshot.Close(); round%5 != 4 && len(want) > 0 {
			t.Fatalf("round %d: %d keys are missing", round, len(want))
		}
	}
	s.Exchange(0, nil).Release()
	if used, outlived := s.arena.Used(), s.outlivedBytes.Load(); used != 0 || outlived != 0 {
		t.Errorf("%d bytes remain, and %d count as a snapshot's", used, outlived)
	}
}

func TestHugeValuesComeLastAndHoldNoWriterUp(t *testing.T) {
	s := newStore(t, 1)
	w, db := s.LoopWorker(0), s.DB(0)
	const keys = 200
	for i := range keys {
		value := types.Value{Bytes: make([]byte, 10_000)}
		switch i % 50 {
		case 0:
			value.Bytes = make([]byte, 2*minQueueBytes)
		case 1:
			value = types.Value{Kind: types.Hash, Object: &counter{longBytes}}
		}
		w.Insert(s.DB(i/100), s.Key(fmt.Append(nil, i)), value, NoExpiry)
	}
	snapshot := begin(t, s, slots.Range{Last: slots.Count - 1})
	defer snapshot.Close()
	before := s.Memory().Used
	w.Delete(db, db.Find(s.Key([]byte("0"))))
	if freed := before - s.Memory().Used; s.WritesThrottled() || freed < 2*minQueueBytes {
		t.Errorf("deleting a huge value: throttled=%v, and %d bytes count as freed", s.WritesThrottled(), freed)
	}
	small, huge := 0, 0
	for records := snapshot.Next(); len(records) > 0; records = snapshot.Next() {
		for _, record := range records {
			if IsLong(record.Value.Size()) {
				huge++
			} else if small++; huge > 0 {
				t.Fatalf("key %s comes after a huge value", record.Key)
			}
		}
	}
	if huge != 8 || small+huge != keys {
		t.Errorf("%d small and %d huge records", small, huge)
	}
}

func TestALongStringIsRenamedAndGrownWhereItLies(t *testing.T) {
	s := newStore(t, 1)
	w, db := s.LoopWorker(0), s.DB(0)
	w.Insert(db, s.Key([]byte("{k}first")), types.Value{}, NoExpiry)
	old := w.Insert(db, s.Key([]byte("{k}old")), types.Value{Bytes: make([]byte, longBytes)}, NoExpiry)
	start := &old.Bytes()[0]
	e := w.Insert(db, s.Key([]byte("{k}new")), old.Handover(), NoExpiry)
	w.Delete(db, old)
	if &e.Bytes()[0] != start {
		t.Fatal("the rename copied the string")
	}
	moves := 0
	for length := longBytes; length < 16*longBytes; length += pieceBytes {
		if e = w.Resize(db, e, length, 0, 0); &e.Bytes()[0] != start {
			start, moves = &e.Bytes()[0], moves+1
		}
	}
	if moves > 1 {
		t.Errorf("the string moved %d times as it grew", moves)
	}
}
