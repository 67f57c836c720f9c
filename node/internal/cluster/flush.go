package cluster

import (
	"sync/atomic"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// A flush on either side makes an atomic move fail, for as long as it still can.
// After that the target's flush comes before the move, and keeps the arriving
// keys. The source's comes after the move, and waits for it.

// flushGuard is what this process knows of its moves that the view does not show.
type flushGuard struct {
	// flushable names the arriving move that cannot commit without another ack from this node.
	flushable atomic.Pointer[string]
	// committing counts the moves from this node that are asking to commit.
	committing atomic.Int32
}

// AllowFlush lets flushes delete the keys of a move to this node, which cannot
// commit before ProtectFromFlush is called.
func (c *Cluster) AllowFlush(moveID string) { c.flushes.flushable.Store(&moveID) }

// ProtectFromFlush keeps flushes off the keys of a move to this node. It must be called from a command.
func (c *Cluster) ProtectFromFlush(moveID string) {
	if id := c.flushes.flushable.Load(); id != nil && *id == moveID {
		c.flushes.flushable.CompareAndSwap(id, nil)
	}
}

// HoldFlushes makes flushes wait until release is called. It must be called from a command.
func (c *Cluster) HoldFlushes() (release func()) {
	c.flushes.committing.Add(1)
	return func() { c.reroute(func() { c.flushes.committing.Add(-1) }) }
}

// RouteFlush implements engine.Router.
func (c *Cluster) RouteFlush() (kept slots.Set, _ error) {
	r, flushable := c.routes.Load(), c.flushes.flushable.Load()
	committing := c.flushes.committing.Load() > 0
	for _, move := range r.view.Moves {
		switch shard := r.view.Self.ShardID; {
		case move.SourceShard == shard:
			committing = committing || move.Stage >= gossip.MoveDeciding && r.owned.Has(move.Slots[0].First)
		case move.TargetShard == shard && (flushable == nil || *flushable != move.ID):
			set := slots.SetOf(move.Slots...)
			kept.AddAll(&set)
		}
	}
	switch {
	case committing && (r.view.Down || !r.stranded.IsEmpty()):
		return slots.Set{}, errDown
	case committing:
		return slots.Set{}, engine.ErrHeld
	}
	kept.Intersect(&r.arriving)
	return c.populated(kept), nil
}
