package plan

import (
	"fmt"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// Choose picks count slots from the sources: the lowest of each, in proportion
// to how many it has.
func Choose(sources []*topology.Member, count int) (chosen slots.Set, err error) {
	available := 0
	for _, source := range sources {
		available += source.Slots.Len()
	}
	if count > available {
		return chosen, fmt.Errorf("cannot move %s: the sources own %d", topology.Count(count, "slot"), available)
	}
	// Rounding the running total, not each part, makes the parts add up.
	seen := 0
	for _, source := range sources {
		owned := source.Slots
		if seen += owned.Len(); seen > 0 {
			part := takeLowest(&owned, (seen*count+available/2)/available-chosen.Len())
			chosen.AddAll(&part)
		}
	}
	return chosen, nil
}

// Transfer brings the wanted slots to target from whoever owns them.
func Transfer(view topology.View, wanted slots.Set, target *topology.Member) []Step {
	var steps []Step
	for _, owner := range view.Owners() {
		part := wanted
		if part.Intersect(&owner.Slots); owner.ID != target.ID && !part.IsEmpty() {
			steps = append(steps, Step{Move, owner, target, part})
		}
	}
	return steps
}
