package cluster

import (
	"context"
	"net"
	"strconv"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
)

// firstLeasePatience is how long clients wait, rather than be refused, while a
// primary that has just got its first slots asks for a lease.
const firstLeasePatience = time.Second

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
			doorbell.Ring(c.firstLeaseDue)
		}
		if current != nil && current.view.Down != view.Down {
			state := map[bool]string{false: "ok", true: "fail"}[view.Down]
			c.engine.Log.Info("the cluster's state has changed", "state", state, "redis", "Cluster state changed: "+state)
		}
		current = c.installLocked(view)
	}
	c.promoted = c.promoted && view.Self.IsPrimary()
	return current
}

func (c *Cluster) installLocked(view *gossip.View) *routes {
	r := newRoutes(view, c.holds)
	c.setClaim(r) // before any write that these routes let in
	r.follow(c.routes.Load())
	c.renewReceiptsLocked(view)
	if old := c.routes.Swap(r); old != nil {
		defer close(old.replaced)
	}
	// A node that may yet follow another deletes nothing, or it could not resume.
	// One that has yielded is told so before it starts to follow.
	c.engine.KeepKeys(view.Recovering || !view.Self.IsPrimary())
	c.engine.SetOlderPeer(olderPeer(view))
	hidden := r.arriving
	if hidden.AddAll(&r.leftovers); hidden.IsEmpty() {
		c.engine.Hide(nil)
	} else {
		c.engine.Hide(&hidden)
	}
	return r
}

// setClaim leaves a replica's claim to its promotion. Until a node has begun to follow,
// its journal is still that of the shard which it led, and must not claim another's slots.
func (c *Cluster) setClaim(r *routes) {
	if old := c.routes.Load(); r.view.Self.IsPrimary() {
		c.engine.Journal.SetClaim(r.claim())
	} else if old != nil && old.view.Self.ShardID != r.view.Self.ShardID {
		c.engine.Journal.SetClaim("")
	}
}

func olderPeer(view *gossip.View) (address string) {
	for _, n := range view.Nodes {
		if n.Outdated {
			return net.JoinHostPort(n.Host, strconv.Itoa(int(n.ClientPort(false))))
		}
	}
	return ""
}

func (c *Cluster) reroute(change func()) {
	c.routesMu.Lock()
	defer c.routesMu.Unlock()
	change()
	c.installLocked(c.View())
}

// awaitFirstLeases lets clients go on once such a primary has its lease, or has waited long enough.
func (c *Cluster) awaitFirstLeases(ctx context.Context) {
	var deadline <-chan time.Time
	for {
		var over bool
		select {
		case <-c.firstLeaseDue:
			over = c.Agent.Leased(time.Now())
		case <-deadline:
			over = true
		case <-ctx.Done():
			return
		}
		if over {
			deadline = nil
			c.reroute(func() { c.awaitingLease.Store(false) })
			doorbell.Ring(c.retryDue)
		} else if deadline == nil {
			deadline = time.After(firstLeasePatience)
		}
	}
}
