package plan

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

func member(i int) *topology.Member {
	return &topology.Member{ID: "id" + strconv.Itoa(i), Host: "127.0.0.1", Port: 7000 + i}
}

// drawPrimaries deals every slot out to a few primaries, some of which get none.
func drawPrimaries(t *rapid.T) (view topology.View) {
	for i := range rapid.IntRange(2, 6).Draw(t, "primaries") {
		view = append(view, member(i))
	}
	for first := 0; first < slots.Count; {
		last := min(slots.Count, first+rapid.IntRange(500, 9000).Draw(t, "run")) - 1
		view[rapid.IntRange(0, len(view)-1).Draw(t, "owner")].Slots.AddRange(slots.Range{First: slots.Slot(first), Last: slots.Slot(last)})
		first = last + 1
	}
	return view
}

func drawShares(t *rapid.T, view topology.View) (shares []Share) {
	for i, m := range view {
		shares = append(shares, Share{m, float64(rapid.IntRange(max(0, 1-i), 4).Draw(t, "weight"))})
	}
	return shares
}

// play is a model of a cluster that refuses the steps that a real one would.
func play(t *rapid.T, view *topology.View, steps []Step, err error) (moved int) {
	if err != nil {
		t.Fatal(err)
	}
	follow := func(m *topology.Member, primaryID string) {
		if m.PrimaryID, m.Flags = primaryID, nil; primaryID != "" {
			m.Flags = []string{"slave"}
		}
	}
	for _, step := range steps {
		node, target, allowed := view.Member(step.Node.ID), (*topology.Member)(nil), true
		if step.Target != nil {
			target = view.Member(step.Target.ID)
			allowed = !target.IsReplica() && target != node
		}
		switch step.Action {
		case Join:
			allowed, *view = node == nil, append(*view, new(*step.Node))
		case Detach:
			follow(node, "")
		case Replicate:
			allowed = allowed && node.Slots.IsEmpty()
			follow(node, target.ID)
		case Promote:
			allowed = allowed && node.PrimaryID == target.ID
			for _, m := range append(view.ReplicasOf(target), target) {
				follow(m, node.ID)
			}
			follow(node, "")
			node.Slots, target.Slots = target.Slots, slots.Set{}
		case Remove:
			allowed = node.Slots.IsEmpty() && len(view.ReplicasOf(node)) == 0
			*view = slices.DeleteFunc(*view, func(m *topology.Member) bool { return m == node })
		default:
			from := &node.Slots
			if step.Action == Assign {
				from, target, allowed = new(view.Unowned()), node, !node.IsReplica()
			}
			before := from.Len()
			from.RemoveAll(&step.Slots)
			allowed = allowed && before-from.Len() == step.Slots.Len()
			target.Slots.AddAll(&step.Slots)
			moved += step.Slots.Len()
		}
		if !allowed {
			t.Fatalf("cannot: %s", step)
		}
	}
	return moved
}

func TestBalanceSlotsIsFairMinimalAndFinal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		view := drawPrimaries(t)
		shares := drawShares(t, view)
		var mustGive, mustTake int
		due := func(s Share) float64 { return slots.Count * s.Weight / totalWeight(shares) }
		for _, s := range shares {
			mustGive += max(0, s.Primary.Slots.Len()-int(math.Ceil(due(s))))
			mustTake += max(0, int(due(s))-s.Primary.Slots.Len())
		}
		steps, err := BalanceSlots(shares)
		if moved := play(t, &view, steps, err); moved != max(mustGive, mustTake) {
			t.Errorf("moved %d slots, and %d would do", moved, max(mustGive, mustTake))
		}
		for _, s := range shares {
			if math.Abs(float64(s.Primary.Slots.Len())-due(s)) >= 1 {
				t.Errorf("%d slots for a share of %f", s.Primary.Slots.Len(), due(s))
			}
		}
		if again, _ := BalanceSlots(shares); len(again) > 0 {
			t.Errorf("a second plan: %s", again)
		}
	})
}

func TestBalanceMemoryIsFairAndFinal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		view := drawPrimaries(t)
		shares := drawShares(t, view)
		var bytes [slots.Count]int64
		var total float64
		for slot, heavy := 0, rapid.IntRange(0, slots.Count).Draw(t, "heavy"); slot < slots.Count; slot += 4 {
			if bytes[slot] = 100; slot < heavy {
				bytes[slot] = 900
			}
			total += float64(bytes[slot])
		}
		steps, err := BalanceMemory(shares, &bytes)
		play(t, &view, steps, err)
		for _, s := range shares {
			var held float64
			for slot := range s.Primary.Slots.All() {
				held += float64(bytes[slot])
			}
			due := total * s.Weight / totalWeight(shares)
			if math.Abs(held-due) > max(memoryTolerance*due, 900*float64(len(shares))) || s.Weight == 0 && !s.Primary.Slots.IsEmpty() {
				t.Errorf("%f bytes for a share of %f", held, due)
			}
		}
		if again, _ := BalanceMemory(shares, &bytes); len(again) > 0 {
			t.Errorf("a second plan: %s", again)
		}
	})
}

func TestReshardMovesExactlyTheCountAndLeaveDrains(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		view := drawPrimaries(t)
		count := rapid.IntRange(0, slots.Count-view[0].Slots.Len()).Draw(t, "count")
		chosen, err := Choose(view[1:], count)
		if moved := play(t, &view, Transfer(view, chosen, view[0]), err); moved != count {
			t.Errorf("moved %d slots of %d", moved, count)
		}
		owned := view[0].Slots.Len()
		steps, err := Leave(view, view[0], view.Primaries())
		if moved := play(t, &view, steps, err); moved != owned || view.Member("id0") != nil {
			t.Errorf("moved %d slots of %d: %s", moved, owned, steps)
		}
	})
}

func TestConvergeReachesAnyShapeFromAnyOther(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var view topology.View
		for range 3 {
			numbers := rapid.SliceOfNDistinct(rapid.IntRange(0, 11), 1, 12, rapid.ID).Draw(t, "nodes")
			replicas := rapid.IntRange(0, min(2, len(numbers)-1)).Draw(t, "replicas")
			converge := func() ([]Step, error) {
				seen := view.Clone()
				var wanted []*Wanted
				for _, i := range numbers {
					node := &Wanted{Member: seen.Member(member(i).ID), Zone: strconv.Itoa(i % 3), Weight: float64(i % 4)}
					if node.Member == nil {
						node.Member, node.Outside = member(i), true
					}
					wanted = append(wanted, node)
				}
				return Converge(seen, wanted, replicas)
			}
			steps, err := converge()
			if rapid.Bool().Draw(t, "interrupted") {
				play(t, &view, steps[:rapid.IntRange(0, len(steps)).Draw(t, "taken")], err)
				steps, err = converge()
			}
			play(t, &view, steps, err)
			if unowned := view.Unowned(); len(view) != len(numbers) || len(view.Owners()) != len(numbers)/(replicas+1) || !unowned.IsEmpty() {
				t.Fatalf("%d nodes and %d shards after %s", len(view), len(view.Owners()), steps)
			}
			for _, owner := range view.Owners() {
				if len(view.ReplicasOf(owner)) < replicas {
					t.Fatalf("%s lacks replicas after %s", owner.Addr(), steps)
				}
			}
			if again, _ := converge(); len(again) > 0 {
				t.Fatalf("after %s, a second plan: %s", steps, again)
			}
		}
	})
}

func TestConvergeSeparatesZones(t *testing.T) {
	var wanted []*Wanted
	for i, zone := range "aabbcc" {
		wanted = append(wanted, &Wanted{Member: member(i), Outside: true, Zone: string(zone)})
	}
	if crowded := Crowding(nil, wanted, 1); len(crowded) > 0 {
		t.Error(crowded)
	}
	if crowded := Crowding(nil, wanted[:2], 1); len(crowded) != 1 {
		t.Errorf("a shard in one zone: %q", crowded)
	}
}
