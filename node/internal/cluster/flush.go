package cluster

import (
	"sync/atomic"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// A flush on either side makes an atomic move fail, for as long as it still can.
// After that the target's flush comes before the move, and spares the arriving
// keys. The source's comes after the move, and waits for it.

// commitment is how far this process has bound itself to a move.
type commitment struct {
	// revocable names the arriving move that cannot commit without another word from this node.
	revocable atomic.Pointer[string]
	// ceding counts the moves from this node that are asking to commit.
	ceding atomic.Int32
}

// Expect says that a move cannot commit before Promise is called.
func (c *Cluster) Expect(moveID string) { c.commitment.revocable.Store(&moveID) }

// Promise keeps flushes off the keys of a move to this node. It must be called from a command.
func (c *Cluster) Promise(moveID string) {
	if id := c.commitment.revocable.Load(); id != nil && *id == moveID {
		c.commitment.revocable.CompareAndSwap(id, nil)
	}
}

// Cede makes flushes wait until done is called. It must be called from a command.
func (c *Cluster) Cede() (done func()) {
	c.commitment.ceding.Add(1)
	return func() { c.reroute(func() { c.commitment.ceding.Add(-1) }) }
}

// RouteFlush implements engine.Router.
func (c *Cluster) RouteFlush() (spared slots.Set, _ error) {
	r, revocable := c.routes.Load(), c.commitment.revocable.Load()
	ceding := c.commitment.ceding.Load() > 0
	for _, move := range r.view.Moves {
		switch shard := r.view.Self.ShardID; {
		case move.SourceShard == shard:
			ceding = ceding || move.Stage >= gossip.MoveDeciding && r.owned.Has(move.Slots[0].First)
		case move.TargetShard == shard && (revocable == nil || *revocable != move.ID):
			set := slots.SetOf(move.Slots...)
			spared.AddAll(&set)
		}
	}
	switch {
	case ceding && (r.view.Down || !r.stranded.IsEmpty()):
		return slots.Set{}, errDown
	case ceding:
		return slots.Set{}, engine.ErrHeld
	}
	spared.Intersect(&r.arriving)
	return c.populated(spared), nil
}
