package migrate

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/slots"
)

// drawShards deals every slot out to a few shards, some of which get none.
func drawShards(t *rapid.T) []Shard {
	shards := make([]Shard, rapid.IntRange(2, 6).Draw(t, "shards"))
	for i := range shards {
		shards[i].Weight = float64(rapid.IntRange(max(0, 1-i), 4).Draw(t, "weight"))
	}
	for first := 0; first < slots.Count; {
		last := min(slots.Count, first+rapid.IntRange(500, 9000).Draw(t, "run")) - 1
		shards[rapid.IntRange(0, len(shards)-1).Draw(t, "owner")].Slots.AddRange(slots.Range{First: slots.Slot(first), Last: slots.Slot(last)})
		first = last + 1
	}
	return shards
}

// carryOut refuses a transfer of slots that its source lacks.
func carryOut(t *rapid.T, shards []Shard, transfers []Transfer, err error) (moved int) {
	if err != nil {
		t.Fatal(err)
	}
	for _, transfer := range transfers {
		from := &shards[transfer.From].Slots
		before := from.Len()
		if from.RemoveAll(&transfer.Slots); before-from.Len() != transfer.Slots.Len() || transfer.From == transfer.To {
			t.Fatalf("shard %d cannot give %s to shard %d", transfer.From, &transfer.Slots, transfer.To)
		}
		shards[transfer.To].Slots.AddAll(&transfer.Slots)
		moved += transfer.Slots.Len()
	}
	return moved
}

func TestBalanceSlotsIsFairMinimalAndFinal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shards := drawShards(t)
		var mustGive, mustTake int
		due := func(s Shard) float64 { return slots.Count * s.Weight / totalWeight(shards) }
		for _, s := range shards {
			mustGive += max(0, s.Slots.Len()-int(math.Ceil(due(s))))
			mustTake += max(0, int(due(s))-s.Slots.Len())
		}
		transfers, err := BalanceSlots(shards)
		if moved := carryOut(t, shards, transfers, err); moved != max(mustGive, mustTake) {
			t.Errorf("moved %d slots, and %d would do", moved, max(mustGive, mustTake))
		}
		for _, s := range shards {
			if math.Abs(float64(s.Slots.Len())-due(s)) >= 1 {
				t.Errorf("%d slots for a share of %f", s.Slots.Len(), due(s))
			}
		}
		if again, _ := BalanceSlots(shards); len(again) > 0 {
			t.Errorf("a second plan has %d transfers", len(again))
		}
	})
}

func TestBalanceMemoryIsFairAndFinal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shards := drawShards(t)
		var bytes [slots.Count]int64
		var total float64
		for slot, heavy := 0, rapid.IntRange(0, slots.Count).Draw(t, "heavy"); slot < slots.Count; slot += 4 {
			if bytes[slot] = 100; slot < heavy {
				bytes[slot] = 900
			}
			total += float64(bytes[slot])
		}
		transfers, err := BalanceMemory(shards, &bytes)
		carryOut(t, shards, transfers, err)
		for _, s := range shards {
			var held float64
			for slot := range s.Slots.All() {
				held += float64(bytes[slot])
			}
			due := total * s.Weight / totalWeight(shards)
			if math.Abs(held-due) > max(memoryTolerance*due, 900*float64(len(shards))) || s.Weight == 0 && !s.Slots.IsEmpty() {
				t.Errorf("%f bytes for a share of %f", held, due)
			}
		}
		if again, _ := BalanceMemory(shards, &bytes); len(again) > 0 {
			t.Errorf("a second plan has %d transfers", len(again))
		}
	})
}

func span(first, last slots.Slot) slots.Set {
	return slots.SetOf(slots.Range{First: first, Last: last})
}

func TestBalanceSlotsAssignsBeforeItMoves(t *testing.T) {
	got, err := BalanceSlots([]Shard{{span(0, 9999), 1}, {Weight: 1}})
	want := []Transfer{{Unowned, 1, span(10000, 16383)}, {0, 1, span(0, 1807)}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d transfers other than those wanted: %v", len(got), err)
	}
	if _, err := BalanceSlots([]Shard{{Slots: span(0, 9999)}}); err == nil {
		t.Error("a plan drains every shard")
	}
}

func TestChooseTakesInProportionAndDistributeLevels(t *testing.T) {
	shards := []Shard{{Slots: span(0, 29)}, {}, {Slots: span(100, 109)}}
	for count, want := range map[int]string{0: "", 8: "0-5 100-101", 41: "0-29 100-109"} {
		if got := Choose(shards, count); got.String() != want {
			t.Errorf("%d slots: chose %s, want %s", count, &got, want)
		}
	}
	if parts := Distribute(span(200, 213), shards); !slices.Equal(parts, []slots.Set{{}, span(200, 211), span(212, 213)}) {
		t.Errorf("the parts are %q, %q and %q", &parts[0], &parts[1], &parts[2])
	}
}
