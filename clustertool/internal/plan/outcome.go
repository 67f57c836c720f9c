package plan

import (
	"slices"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// Outcome returns the view that there will be after the steps.
func Outcome(view topology.View, steps []Step) topology.View {
	view = view.Clone()
	for _, step := range steps {
		if view.Member(step.Node.ID) == nil {
			view = append(view, new(*step.Node))
		}
		node := view.Member(step.Node.ID)
		var target *topology.Member
		if step.Target != nil {
			target = view.Member(step.Target.ID)
		}
		switch step.Action {
		case Detach, Witness:
			follow(node, "")
		case Replicate:
			follow(node, target.ID)
		case Promote:
			for _, m := range append(view.ReplicasOf(target), target) {
				follow(m, node.ID)
			}
			follow(node, "")
			node.Slots, target.Slots = target.Slots, slots.Set{}
		case Assign:
			node.Slots.AddAll(&step.Slots)
		case Move, Finish:
			node.Slots.RemoveAll(&step.Slots)
			target.Slots.AddAll(&step.Slots)
		case SetZone:
			node.Zone = step.Node.Zone
		case Remove:
			view = slices.DeleteFunc(view, func(m *topology.Member) bool { return m == node })
		case Join, Close, Enlist, FillSeats, Spread, Restart:
		}
	}
	return view
}

func follow(m *topology.Member, primaryID string) {
	if m.PrimaryID, m.Flags = primaryID, []string{"slave"}; primaryID == "" {
		m.Flags = []string{"master"}
	}
}

// WithSeats lets other nodes vote, before any slot changes hands, if the steps form
// a cluster of fewer than three shards, shrink one to that, or give one a witness.
func WithSeats(survey topology.Survey, steps []Step) []Step {
	after := Outcome(survey.View, steps)
	had, has := len(survey.View.Owners()), len(after.Owners())
	due := had == 0 || has < had || slices.ContainsFunc(steps, func(s Step) bool { return s.Action == Witness })
	if !due || survey.FillsSeats() || !topology.NeedsSeats(has) || !survey.CanFillSeats(slices.Concat(survey.View, after)) {
		return steps
	}
	first := slices.IndexFunc(steps, func(s Step) bool { return s.Action == Assign || s.Action == Move || s.Action == Finish })
	if first < 0 {
		return append(steps, Step{Action: FillSeats, Node: after.Owners()[0]})
	}
	return slices.Insert(steps, first, Step{Action: FillSeats, Node: steps[first].Node})
}
