package moves

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/slots"
)

// decider implements migrate.Cluster with gossip.
type decider struct{ *node }

func (d decider) Check(order migrate.Order, moving slots.Set) (migrate.Move, error) {
	view := d.cluster.View()
	target := view.Node(order.TargetID)
	switch {
	case !view.Self.IsPrimary():
		return migrate.Move{}, errors.New("Slot migration can only be used on primary nodes")
	case target == nil:
		return migrate.Move{}, fmt.Errorf("Unknown node %.128s", order.TargetID)
	}
	if err := checkTarget(view, target); err != nil {
		return migrate.Move{}, err
	}
	move := migrate.Move{Slots: order.Slots.Ranges(), SourceID: view.Self.ID, TargetID: target.ID, TargetShard: target.ShardID}
	return move, checkSlots(view, target, &order.Slots, &moving)
}

func checkTarget(view *gossip.View, target *gossip.Node) error {
	switch {
	case target == view.Self:
		return errors.New("Slots are already served by myself")
	case !target.IsPrimary():
		return errors.New("Target node is not a primary")
	case target.Failed:
		return errors.New("Target node has failed")
	}
	for _, n := range view.Nodes {
		if view.Self.Quorum && n.ShardID == target.ShardID && !n.Quorum {
			return fmt.Errorf("Node %s of the target's shard lacks cluster-durability quorum, so the move could lose writes", n.ID)
		}
	}
	return nil
}

func checkSlots(view *gossip.View, target *gossip.Node, set, moving *slots.Set) error {
	for slot := range set.All() {
		if view.Owner(slot) != view.Self {
			return fmt.Errorf("Slot %d is not served by myself", slot)
		}
		if moving.Has(slot) {
			return fmt.Errorf("Slot %d is already being migrated", slot)
		}
	}
	for _, open := range slices.Concat(view.Self.Open, target.Open) {
		if set.Has(open.Slot) {
			return fmt.Errorf("Slot %d is being migrated key by key", open.Slot)
		}
	}
	return nil
}

func (d decider) Propose(ctx context.Context, move migrate.Move) (stored bool, _ error) {
	set := slots.SetOf(move.Slots...)
	if proposed, err := d.cluster.Agent.BeginMove(move.ID, &set, move.TargetID); err != nil || !proposed {
		return false, err
	}
	d.cluster.AwaitReconciled()
	view, err := d.awaitView(ctx, func(view *gossip.View) bool {
		seen := findMove(view, move.ID)
		return seen == nil || seen.Stage != gossip.MoveProposed
	})
	return err == nil && mayCopy(view, move.ID, migrate.Exporting), err
}

func (d decider) Admit(ctx context.Context, moveID string) (migrate.Move, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, d.engine.Config.Get().ClusterNodeTimeout, errors.New("no such move is in progress"))
	defer cancel()
	view, err := d.awaitView(ctx, func(view *gossip.View) bool { return findMove(view, moveID) != nil })
	if err != nil {
		return migrate.Move{}, err
	}
	seen := findMove(view, moveID)
	if seen.TargetShard != view.Self.ShardID || !view.Self.IsPrimary() || seen.Stage > gossip.MoveCopying {
		return migrate.Move{}, errors.New("this node does not await the keys of that move")
	}
	d.cluster.AwaitReconciled() // the slots are hidden by now
	return migrate.Move{ID: moveID, Slots: seen.Slots, TargetID: view.Self.ID, TargetShard: seen.TargetShard}, nil
}

func (d decider) Watch(ctx context.Context, move migrate.Move, side migrate.Operation) error {
	if _, err := d.awaitView(ctx, func(view *gossip.View) bool { return !mayCopy(view, move.ID, side) }); err != nil {
		return err
	}
	return migrate.ErrAborted
}

func (d decider) Decide(move migrate.Move, commit bool) error {
	defer d.cluster.AwaitReconciled()
	return d.cluster.Agent.DecideMove(move.ID, commit)
}

func (d decider) AwaitOutcome(ctx context.Context, move migrate.Move) (moved bool, _ error) {
	view, err := d.awaitView(ctx, func(view *gossip.View) bool { return findMove(view, move.ID) == nil })
	if err != nil {
		return false, err
	}
	owner := view.Owner(move.Slots[0].First)
	return owner != nil && owner.ShardID == move.TargetShard, nil
}

// mayCopy lets a target go on at any stage, as its view may trail the source's.
func mayCopy(view *gossip.View, moveID string, side migrate.Operation) bool {
	seen := findMove(view, moveID)
	return seen != nil && view.Self.IsPrimary() && (side == migrate.Importing || seen.Stage == gossip.MoveCopying)
}

func findMove(view *gossip.View, id string) *gossip.Move {
	if i := slices.IndexFunc(view.Moves, func(move gossip.Move) bool { return move.ID == id }); i >= 0 {
		return &view.Moves[i]
	}
	return nil
}
