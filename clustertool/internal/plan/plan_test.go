package plan

import (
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

func TestStepsOfABalanceCanBeTakenAndAreFinal(t *testing.T) {
	var bytes [slots.Count]int64
	for slot := range bytes {
		bytes[slot] = 100
	}
	byMemory := func(shares []Share) ([]Step, error) { return BalanceMemory(shares, &bytes) }
	rapid.Check(t, func(t *rapid.T) {
		view := drawPrimaries(t)
		shares := drawShares(t, view)
		balance := rapid.SampledFrom([]func([]Share) ([]Step, error){BalanceSlots, byMemory}).Draw(t, "balance")
		steps, err := balance(shares)
		play(t, &view, steps, err)
		if again, _ := balance(shares); len(again) > 0 {
			t.Errorf("after %s, a second plan: %s", steps, again)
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

func TestConvergeRefusesAWeightThatGetsNoSlot(t *testing.T) {
	owner := member(0)
	owner.Slots.AddRange(slots.Range{Last: slots.Count - 1})
	// An owner's share is rounded up to a slot that it has.
	for weights, refused := range map[[2]float64]bool{{1, 1e9}: false, {1e9, 1}: true} {
		wanted := []*Wanted{{Member: owner, Weight: weights[0]}, {Member: member(1), Outside: true, Weight: weights[1]}}
		if _, err := Converge(topology.View{owner}, wanted, 0); (err != nil) != refused {
			t.Errorf("weights %v: %v", weights, err)
		}
	}
}

func TestConvergeSeparatesZones(t *testing.T) {
	var wanted []*Wanted
	for i, zone := range "aabbcc" {
		wanted = append(wanted, &Wanted{Member: member(i), Outside: true, Zone: string(zone)})
	}
	if crowded := ZoneWarnings(nil, wanted, 1); len(crowded) > 0 {
		t.Error(crowded)
	}
	if crowded := ZoneWarnings(nil, wanted[:2], 1); len(crowded) != 1 {
		t.Errorf("a shard in one zone: %q", crowded)
	}
}
