package plan

import (
	"fmt"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// Leave takes a node out of the cluster. Its slots go to those of the heirs that
// have the fewest, and its replicas to those with the fewest replicas. Heirs
// without slots are passed over while another has some.
func Leave(view topology.View, node *topology.Member, heirs []*topology.Member) ([]Step, error) {
	heirs = slices.DeleteFunc(slices.Clone(heirs), func(m *topology.Member) bool { return m.ID == node.ID })
	if owners := topology.View(heirs).Owners(); len(owners) > 0 {
		heirs = owners
	}
	if len(heirs) == 0 {
		return nil, fmt.Errorf("%s is the only primary, so it cannot leave", node.Addr())
	}

	var steps []Step
	left := node.Slots
	for i, count := range levelUp(heirs, left.Len(), func(m *topology.Member) int { return m.Slots.Len() }) {
		if count > 0 {
			steps = append(steps, Step{Move, node, heirs[i], takeLowest(&left, count)})
		}
	}
	// The replicas stay until the slots have gone: they guard the data so far.
	orphans := view.ReplicasOf(node)
	for i, count := range levelUp(heirs, len(orphans), func(m *topology.Member) int { return len(view.ReplicasOf(m)) }) {
		for _, orphan := range orphans[:count] {
			steps = append(steps, Step{Action: Replicate, Node: orphan, Target: heirs[i]})
		}
		orphans = orphans[count:]
	}
	return append(steps, Step{Action: Remove, Node: node}), nil
}

// levelUp hands out n things, each to whoever then has the fewest, and returns
// how many each member gets.
func levelUp(members []*topology.Member, n int, has func(*topology.Member) int) []int {
	totals, gets := make([]int, len(members)), make([]int, len(members))
	for i, m := range members {
		totals[i] = has(m)
	}
	for range n {
		poorest := slices.Index(totals, slices.Min(totals))
		totals[poorest]++
		gets[poorest]++
	}
	return gets
}

// Cover gives every slot without an owner to one of the primaries: to the one
// that holders says has keys in it, or else to those with the fewest slots.
func Cover(unowned slots.Set, primaries []*topology.Member, holders map[slots.Slot]*topology.Member) []Step {
	var steps gathering
	for slot := range unowned.All() {
		if holder := holders[slot]; holder != nil {
			steps.add(Assign, holder, nil, slot)
		}
	}
	for _, step := range steps {
		unowned.RemoveAll(&step.Slots)
	}
	for i, count := range levelUp(primaries, unowned.Len(), func(m *topology.Member) int { return m.Slots.Len() }) {
		part := takeLowest(&unowned, count)
		for slot := range part.All() {
			steps.add(Assign, primaries[i], nil, slot)
		}
	}
	return steps
}
