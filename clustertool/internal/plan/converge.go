package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// Wanted is a node that the cluster should have.
type Wanted struct {
	*topology.Member         // as the cluster sees it, or as it sees itself if Outside
	Outside          bool    // it has yet to join
	Zone             string  // what it may fail together with
	Weight           float64 // 0 if none is stated
	OnlyVotes        bool    // it is to be a witness
	NewZone          string  // the zone to give it, if any
}

// Converge makes the cluster consist of the wanted nodes, in as many shards as
// can have the given number of replicas. It keeps the shards that hold the most
// slots, and plans nothing for a cluster that it has shaped, whatever failovers
// have happened since.
func Converge(view topology.View, wanted []*Wanted, replicas int) ([]Step, error) {
	holders := withoutWitnesses(wanted)
	if replicas >= len(holders) {
		return nil, fmt.Errorf("%s cannot hold a primary and %s", topology.Count(len(holders), "node"), topology.Count(replicas, "replica"))
	}
	shards := arrange(view, holders, len(holders)/(replicas+1))

	var attachments, lateAttachments []Step
	var shares []Share
	steps, retirements := joinSteps(wanted)
	for _, s := range shards {
		primary := s.nodes[0].Member
		switch {
		case s.owner == nil && primary.IsReplica():
			steps = append(steps, Step{Action: Detach, Node: primary})
		case s.owner != nil && s.owner.ID != primary.ID:
			steps = append(steps, Step{Action: Promote, Node: primary, Target: s.owner})
			primary = new(*primary)
			primary.Slots = s.owner.Slots
		}
		shares = append(shares, Share{primary, s.weight()})
		for _, node := range s.nodes[1:] {
			attach := Step{Action: Replicate, Node: node.Member, Target: primary}
			switch {
			case node.PrimaryID == primary.ID:
			case !node.Slots.IsEmpty() || isDrained(view.Member(node.PrimaryID), shards):
				lateAttachments = append(lateAttachments, attach) // its old shard needs it until that is empty
			default:
				attachments = append(attachments, attach)
			}
		}
	}
	for _, owner := range view.Owners() {
		if isDrained(owner, shards) {
			shares = append(shares, Share{Primary: owner})
		}
	}
	moves, err := BalanceSlots(shares)
	for _, share := range shares {
		if share.Weight > 0 && slotsAfter(share.Primary, moves) == 0 {
			return nil, fmt.Errorf("the weight of %s is too small for a single slot", share.Primary.Addr())
		}
	}

	var removals []Step
	for _, m := range view {
		if !m.Has("handshake") && !slices.ContainsFunc(wanted, func(w *Wanted) bool { return w.ID == m.ID }) {
			removals = append(removals, Step{Action: Remove, Node: m})
		}
	}
	return slices.Concat(steps, replicasFirst(attachments), moves, replicasFirst(lateAttachments), retirements, replicasFirst(removals)), err
}

func withoutWitnesses(wanted []*Wanted) []*Wanted {
	return slices.DeleteFunc(slices.Clone(wanted), func(w *Wanted) bool { return w.OnlyVotes })
}

// joinSteps brings the nodes in with their zones. Members that are to be
// witnesses retire last, as their shards need them until then.
func joinSteps(wanted []*Wanted) (steps, retirements []Step) {
	for _, node := range wanted {
		if node.NewZone != "" {
			zoned := new(*node.Member)
			zoned.Zone = node.NewZone
			steps = append(steps, Step{Action: SetZone, Node: zoned})
		}
		switch witness := (Step{Action: Witness, Node: node.Member}); {
		case node.OnlyVotes == node.Witness:
		case node.Witness:
			steps = append(steps, Step{Action: Enlist, Node: node.Member})
		case node.Outside:
			steps = append(steps, witness)
		default:
			retirements = append(retirements, witness)
		}
		if node.Outside {
			steps = append(steps, Step{Action: Join, Node: node.Member})
		}
	}
	return steps, retirements
}

func isDrained(m *topology.Member, shards []*shard) bool {
	return m != nil && !m.Slots.IsEmpty() && !slices.ContainsFunc(shards, func(s *shard) bool { return s.owner == m })
}

// replicasFirst orders steps so that a primary is rid of its replicas before its own turn.
func replicasFirst(steps []Step) []Step {
	slices.SortStableFunc(steps, func(a, b Step) int { return cmp.Compare(b.Node.PrimaryID, a.Node.PrimaryID) })
	return steps
}

// ZoneWarnings names the shards that Converge leaves wholly in one zone.
func ZoneWarnings(view topology.View, wanted []*Wanted, replicas int) []string {
	var warnings []string
	wanted = withoutWitnesses(wanted)
	for _, s := range arrange(view, wanted, len(wanted)/(replicas+1)) {
		if len(s.nodes) > 1 && !slices.ContainsFunc(s.nodes, func(w *Wanted) bool { return w.Zone != s.nodes[0].Zone }) {
			warnings = append(warnings, fmt.Sprintf("%s and its replicas are all in %s", s.nodes[0].Addr(), s.nodes[0].Zone))
		}
	}
	return warnings
}
