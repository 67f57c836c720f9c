package moves

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/slots"
)

// Order asks for slots to be moved to a primary.
type Order struct {
	Slots    slots.Set
	TargetID string
}

// Export starts all of the moves, or none. It does not wait.
func (s *Service) Export(orders []Order) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	view, active := s.cluster.View(), s.activeLocked()
	switch {
	case s.ctx.Err() != nil:
		return errStopping
	case !view.Self.IsPrimary():
		return errors.New("Slot migration can only be used on primary nodes")
	case len(active)+len(orders) > MaxActive:
		return ErrTooMany
	}
	var moving slots.Set
	for _, j := range active {
		if j.report.Operation == Exporting && j.report.State != CleaningUp {
			set := j.slots()
			moving.AddAll(&set)
		}
	}
	for i := range orders {
		if err := orders[i].check(view, &moving); err != nil {
			return err
		}
		moving.AddAll(&orders[i].Slots)
	}
	for i := range orders {
		target := view.Node(orders[i].TargetID)
		j := s.addLocked(Report{
			ID: newID(), Operation: Exporting, Slots: orders[i].Slots.Ranges(),
			SourceID: view.Self.ID, TargetID: target.ID, State: Queued,
		}, target.ShardID)
		ctx, cancel := context.WithCancelCause(s.ctx)
		j.cancel = cancel
		s.running.Go(func() {
			defer cancel(nil)
			(&export{job: j, resume: func() {}}).run(ctx)
		})
	}
	return nil
}

func (o *Order) check(view *gossip.View, moving *slots.Set) error {
	target := view.Node(o.TargetID)
	switch {
	case target == nil:
		return fmt.Errorf("Unknown node %.128s", o.TargetID)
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
	for slot := range o.Slots.All() {
		if view.Owner(slot) != view.Self {
			return fmt.Errorf("Slot %d is not served by myself", slot)
		}
		if moving.Has(slot) {
			return fmt.Errorf("Slot %d is already being migrated", slot)
		}
	}
	for _, open := range slices.Concat(view.Self.Open, target.Open) {
		if o.Slots.Has(open.Slot) {
			return fmt.Errorf("Slot %d is being migrated key by key", open.Slot)
		}
	}
	return nil
}

// CancelExports calls off the moves from this node that have not asked to
// commit. It reports whether any move from it was in progress.
func (s *Service) CancelExports() (found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, j := range s.activeLocked() {
		if j.cancel != nil {
			j.cancel(errCancelled)
			found = true
		}
	}
	return found
}

func newID() string {
	var random [20]byte
	_, _ = rand.Read(random[:]) // never fails
	return hex.EncodeToString(random[:])
}
