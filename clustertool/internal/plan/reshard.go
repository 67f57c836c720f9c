package plan

import (
	"fmt"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/slots"
)

// Choose is migrate.Choose for sources that must have as many slots.
func Choose(sources []*topology.Member, count int) (chosen slots.Set, err error) {
	available := 0
	for _, source := range sources {
		available += source.Slots.Len()
	}
	if count > available {
		return chosen, fmt.Errorf("cannot move %s: the sources own %d", topology.Count(count, "slot"), available)
	}
	return migrate.Choose(shardsOf(sources), count), nil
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
