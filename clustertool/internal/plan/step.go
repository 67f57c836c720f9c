// Package plan works out the steps that take a cluster from what it is to what
// an operator wants. It does no I/O. A plan depends only on the present state,
// so planning again after an interruption gives the work that is left.
package plan

import (
	"fmt"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// Action is what a step does.
type Action string

// The actions. Their values appear in clustertool's JSON.
const (
	Join      Action = "join"      // Node, which is empty, enters the cluster
	Detach    Action = "detach"    // Node, a replica, becomes an empty primary
	Replicate Action = "replicate" // Node becomes a replica of Target
	Promote   Action = "promote"   // Node, a replica, takes over from Target
	Assign    Action = "assign"    // Node takes Slots, which have no owner
	Move      Action = "move"      // Slots go from Node to Target
	Finish    Action = "finish"    // the same, for slots that a key-by-key move left open
	Close     Action = "close"     // Node closes Slots, and their owner Target gets any keys
	Remove    Action = "remove"    // Node, which has no slots, leaves the cluster

	SetZone   Action = "zone"    // Node gets the zone that the step's copy of it has
	Witness   Action = "witness" // Node becomes a primary that only votes
	Enlist    Action = "enlist"  // Node stops being a witness
	FillSeats Action = "voters"  // Node tells the cluster that other nodes than primaries may vote
	Spread    Action = "spread"  // the manual failovers of Node's cluster stop holding primaries in place
	Restart   Action = "restart" // Node hands over to any Target, and is restarted
)

// Step is one change to a cluster.
type Step struct {
	Action       Action
	Node, Target *topology.Member
	Slots        slots.Set
}

// String describes the step to an operator.
func (s Step) String() string {
	node := s.Node.Addr()
	which := fmt.Sprintf("%s (%s)", topology.Count(s.Slots.Len(), "slot"), topology.Abridge(&s.Slots))
	switch s.Action {
	case Join:
		return "Add " + node + " to the cluster"
	case Detach:
		return "Turn the replica " + node + " into an empty primary"
	case Replicate:
		return "Make " + node + " a replica of " + s.Target.Addr()
	case Promote:
		return "Promote " + node + " in place of " + s.Target.Addr()
	case Assign:
		return "Give " + which + " to " + node
	case Move:
		return "Move " + which + " from " + node + " to " + s.Target.Addr()
	case Finish:
		return "Finish moving " + which + " from " + node + " to " + s.Target.Addr()
	case Close:
		return "Close " + which + " on " + node
	case SetZone:
		return "Put " + node + " in zone " + s.Node.Zone
	case Witness:
		return "Make " + node + " a witness, which votes and holds no data"
	case Enlist:
		return "Let the witness " + node + " hold data"
	case FillSeats:
		return "Let other nodes vote while there are fewer than three shards (CLUSTER VOTERS AUTO)"
	case Spread:
		return "Let the primaries that manual failovers chose spread over the zones"
	case Restart:
		if s.Target != nil {
			return "Hand over from " + node + " to " + s.Target.Addr() + ", and restart " + node
		}
		return "Restart " + node
	default:
		return "Remove " + node + " from the cluster"
	}
}

// stepList collects single slots into one step for each action and pair of nodes.
type stepList []Step

func (g *stepList) add(action Action, node, target *topology.Member, slot slots.Slot) {
	for i := len(*g) - 1; i >= 0; i-- {
		if step := &(*g)[i]; step.Action == action && step.Node == node && step.Target == target {
			step.Slots.Add(slot)
			return
		}
	}
	*g = append(*g, Step{action, node, target, slots.SetOf(slots.Range{First: slot, Last: slot})})
}
