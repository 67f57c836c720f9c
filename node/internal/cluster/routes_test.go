package cluster

import (
	"testing"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/status/condition"
	"github.com/slotd/slotd/slots"
)

func TestCommittedSlotsAreStrandedWhileTheTargetHasNoWorkingPrimary(t *testing.T) {
	moving := []slots.Range{{First: 7, Last: 7}}
	source := &gossip.Node{ID: "a", ShardID: "source", Slots: moving}
	for name, tc := range map[string]struct {
		targetFailed bool
		heirFollows  string
		stranded     bool
	}{
		"the target works":            {false, "b", false},
		"only its replica works":      {true, "b", true},
		"its replica has replaced it": {true, "", false},
	} {
		r := newRoutes(&gossip.View{
			Self: source,
			Nodes: []*gossip.Node{
				source,
				{ID: "b", ShardID: "target", Failed: tc.targetFailed},
				{ID: "c", ShardID: "target", PrimaryID: tc.heirFollows},
			},
			Moves: []gossip.Move{{SourceShard: "source", TargetShard: "target", Slots: moving, Stage: gossip.MoveCommitted}},
		}, nil)
		if !r.held.Has(7) || r.stranded.Has(7) != tc.stranded {
			t.Errorf("%s: held %v, stranded %v", name, r.held.Has(7), r.stranded.Has(7))
		}
		var list condition.List
		if r.addMoveConditions(&list, false); list.Has(condition.MoveStranded) != tc.stranded || list.Has(condition.SlotsHeld) == tc.stranded {
			t.Errorf("%s: the conditions are %s", name, list)
		}
	}
}
