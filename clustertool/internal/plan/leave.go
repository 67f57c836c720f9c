package plan

import (
	"fmt"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/apportion"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/slots"
)

// Leave takes a node out of the cluster. Its slots go to the receivers that
// have the fewest, and its replicas to those with the fewest replicas. Receivers
// without slots are passed over while another has some.
func Leave(view topology.View, node *topology.Member, receivers []*topology.Member) ([]Step, error) {
	receivers = slices.DeleteFunc(slices.Clone(receivers), func(m *topology.Member) bool { return m.ID == node.ID })
	if owners := topology.View(receivers).Owners(); len(owners) > 0 {
		receivers = owners
	}
	if len(receivers) == 0 {
		return nil, fmt.Errorf("%s is the only primary, so it cannot leave", node.Addr())
	}

	var steps []Step
	replicaCounts := make([]int, len(receivers))
	for i, part := range migrate.Distribute(node.Slots, shardsOf(receivers)) {
		if replicaCounts[i] = len(view.ReplicasOf(receivers[i])); !part.IsEmpty() {
			steps = append(steps, Step{Move, node, receivers[i], part})
		}
	}
	// The replicas stay until the slots have gone: they guard the data so far.
	orphans := view.ReplicasOf(node)
	for i, count := range apportion.LevelUp(len(orphans), replicaCounts) {
		for _, orphan := range orphans[:count] {
			steps = append(steps, Step{Action: Replicate, Node: orphan, Target: receivers[i]})
		}
		orphans = orphans[count:]
	}
	return append(steps, Step{Action: Remove, Node: node}), nil
}

// Cover gives every slot without an owner to one of the primaries: to the one
// that holders says has keys in it, or else to those with the fewest slots.
func Cover(unowned slots.Set, primaries []*topology.Member, holders map[slots.Slot]*topology.Member) []Step {
	var steps stepList
	for slot := range unowned.All() {
		if holder := holders[slot]; holder != nil {
			steps.add(Assign, holder, nil, slot)
		}
	}
	for _, step := range steps {
		unowned.RemoveAll(&step.Slots)
	}
	for i, part := range migrate.Distribute(unowned, shardsOf(primaries)) {
		for slot := range part.All() {
			steps.add(Assign, primaries[i], nil, slot)
		}
	}
	return steps
}
