package plan

import (
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// Repairs ends the key-by-key moves that were left open, and returns the view
// that results. A move is finished rather than undone, since clients may have
// written to its target.
func Repairs(survey topology.Survey) ([]Step, topology.View) {
	after := survey.View.Clone()
	primaries := survey.Primaries(after)
	own := map[*topology.Member]*topology.Member{} // only a node itself reports its open slots
	var open slots.Set
	for _, m := range primaries {
		own[m] = survey.Reports[m.ID].View.Myself()
		open.AddAll(&own[m].OpenSlots)
	}

	var finishes, closes stepList
	for slot := range open.All() {
		owner := after.Owner(slot)
		if own[owner] == nil {
			continue // it needs an owner first
		}
		receiver := owner
		for _, m := range primaries {
			importing := own[m].OpenSlots.Has(slot) && own[m].MigratingTo[slot] == ""
			if own[owner].MigratingTo[slot] == m.ID || importing && receiver == owner {
				receiver = m
			}
		}
		if receiver != owner {
			finishes.add(Finish, owner, receiver, slot)
			owner.Slots.Remove(slot)
			receiver.Slots.Add(slot)
		}
		for _, m := range primaries {
			if finished := receiver != owner && (m == owner || m == receiver); own[m].OpenSlots.Has(slot) && !finished {
				closes.add(Close, m, receiver, slot)
			}
		}
	}
	return append(finishes, closes...), after
}

// CloseAssigned closes the open slots that Repairs passed over for want of an
// owner, now that the assignments give them one.
func CloseAssigned(survey topology.Survey, primaries []*topology.Member, assignments []Step) (steps []Step) {
	for _, assignment := range assignments {
		for _, m := range primaries {
			open := survey.Reports[m.ID].View.Myself().OpenSlots
			if open.Intersect(&assignment.Slots); !open.IsEmpty() {
				steps = append(steps, Step{Close, m, assignment.Node, open})
			}
		}
	}
	return steps
}
