package cluster

import (
	"context"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/slots"
)

// firstLeasePatience is how long clients wait, rather than be refused, while a
// primary that has just got its first slots asks for a lease.
const firstLeasePatience = time.Second

// pausePoll is how often work that a pause holds up is tried again.
const pausePoll = 100 * time.Millisecond

// routes is a view, laid out for the request path. It is immutable.
type routes struct {
	view  *gossip.View
	owned slots.Set // by this node
	shard slots.Set // by this node or its primary
	// plain is what is owned, and neither held nor open.
	plain slots.Set
	// held slots are changing hands, so their requests wait. Those that are
	// stranded wait for a target that has failed.
	held, stranded slots.Set
	// arriving slots are the subject of an atomic move to this shard.
	arriving  slots.Set
	leftovers slots.Set
	open      map[slots.Slot]gossip.OpenSlot // on the shard's primary
}

func newRoutes(view *gossip.View, holds []*slots.Set) *routes {
	r := &routes{view: view, owned: slots.SetOf(view.Self.Slots...), leftovers: slots.SetOf(view.Leftovers...)}
	primary := view.Node(view.Self.PrimaryID)
	if primary == nil {
		primary = view.Self
	}
	r.shard = slots.SetOf(primary.Slots...)
	for _, hold := range holds {
		r.held.AddAll(hold)
	}
	r.held.Intersect(&r.owned)
	for _, move := range view.Moves {
		r.addMove(move)
	}
	r.arriving.RemoveAll(&r.shard)
	r.plain = r.owned
	r.plain.RemoveAll(&r.held)
	r.open = make(map[slots.Slot]gossip.OpenSlot, len(primary.Open))
	for _, open := range primary.Open {
		r.open[open.Slot] = open
		r.plain.Remove(open.Slot)
	}
	return r
}

func (r *routes) addMove(move gossip.Move) {
	set := slots.SetOf(move.Slots...)
	switch self := r.view.Self; {
	case move.TargetShard == self.ShardID:
		r.arriving.AddAll(&set)
		if move.Stage == gossip.MoveCommitted && self.IsPrimary() {
			set.RemoveAll(&r.owned)
			r.held.AddAll(&set)
		}
	case move.SourceShard == self.ShardID && move.Stage >= gossip.MoveDeciding:
		set.Intersect(&r.shard)
		r.held.AddAll(&set)
		// A live replica is not enough: that of a target without slots never stands.
		canClaim := func(n *gossip.Node) bool { return n.ShardID == move.TargetShard && n.IsPrimary() && !n.Failed }
		if !slices.ContainsFunc(r.view.Nodes, canClaim) {
			r.stranded.AddAll(&set)
		}
	}
}

// publish routes by the Agent's latest view, and returns the routes in force. A
// view that makes this node a primary waits until the node is ready to be one;
// meanwhile clients are sent back to the old primary.
func (c *Cluster) publish() *routes {
	c.routesMu.Lock()
	defer c.routesMu.Unlock()
	current, view := c.routes.Load(), c.Agent.View()
	if current == nil || current.view != view && (c.promoted || !view.Self.IsPrimary()) {
		if current != nil && current.view.Self.IsPrimary() && current.owned.IsEmpty() && len(view.Self.Slots) > 0 {
			c.awaitingLease.Store(true)
			go c.awaitFirstLease()
		}
		current = c.installLocked(view)
	}
	c.promoted = c.promoted && view.Self.IsPrimary()
	return current
}

func (c *Cluster) installLocked(view *gossip.View) *routes {
	r := newRoutes(view, c.holds)
	c.routes.Store(r)
	// A deletion advances the offset by which this node's data is compared with
	// others'. One that has yielded is told so before it starts to follow.
	c.engine.KeepKeys(view.Recovering || !view.Self.IsPrimary())
	hidden := r.arriving
	if hidden.AddAll(&r.leftovers); hidden.IsEmpty() {
		c.engine.Hide(nil)
	} else {
		c.engine.Hide(&hidden)
	}
	return r
}

func (c *Cluster) reroute(change func()) {
	c.routesMu.Lock()
	defer c.routesMu.Unlock()
	change()
	c.installLocked(c.View())
}

func (c *Cluster) awaitFirstLease() {
	for start := time.Now(); !c.Agent.Leased(time.Now()) && time.Since(start) < firstLeasePatience; {
		time.Sleep(time.Millisecond)
	}
	c.reroute(func() { c.awaitingLease.Store(false) })
	signal(c.retryDue)
}

// Hold makes the requests for some of this node's slots wait until release is
// called, or the slots have left. It returns when none is running, so a running
// command must not call it.
func (c *Cluster) Hold(set slots.Set) (release func()) {
	// The hold starts after any slow script, or clients would be held for as long as that runs.
	c.engine.Exclusively(func() { c.reroute(func() { c.holds = append(c.holds, &set) }) })
	return func() {
		c.reroute(func() { c.holds = slices.DeleteFunc(c.holds, func(hold *slots.Set) bool { return hold == &set }) })
		signal(c.retryDue)
	}
}

// retryBlocked serves, after each hold, the blocked clients whose keys became
// ready as it began.
func (c *Cluster) retryBlocked(ctx context.Context) {
	worker := c.engine.NewWorker()
	defer worker.Close()
	for again := (<-chan time.Time)(nil); ; {
		select {
		case <-c.retryDue:
		case <-again:
		case <-ctx.Done():
			return
		}
		again = nil
		worker.Do(command.Exclusive, func(call *command.Call) {
			if !call.RetryBlocked() {
				again = time.After(pausePoll)
			}
		})
	}
}

// IsArriving reports whether this node is a primary that a move is bringing slot to.
func (c *Cluster) IsArriving(moveID string, slot slots.Slot) bool {
	r := c.routes.Load()
	return r.arriving.Has(slot) && r.view.Self.IsPrimary() &&
		slices.ContainsFunc(r.view.Moves, func(move gossip.Move) bool { return move.ID == moveID })
}
