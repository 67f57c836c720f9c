package cluster

import (
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// reconciler brings the node in line with the latest view. Views may come
// faster than it works, so it compares states rather than follow events.
type reconciler struct {
	*Cluster
	worker  *engine.Worker
	applied *routes
	resume  func() // lifts the pause of a handover
}

func (r *reconciler) reconcile() {
	before, view := r.applied, r.Agent.View()
	if !view.Self.IsPrimary() && before.view.Self.IsPrimary() {
		// Clients are sent to the successor even if the disk has hung, and those that wait for it are let go.
		defer r.Files.Disk().GiveUp()()
	}
	r.Quorum.Prepare(view)
	if view.Self.IsPrimary() && !r.routes.Load().view.Self.IsPrimary() {
		r.setClaim(newRoutes(view, nil))
		r.promote(before.view.Self.ShardID != view.Self.ShardID)
	}
	r.lead(view)
	now := r.publish()
	r.applied = now

	if now.shard.IsEmpty() && len(now.open) > 0 && len(before.open) == 0 {
		r.worker.Do(spec.Exclusive, r.Replication.StampIfEmpty)
	}
	r.Replication.StampClaim(r.worker)
	r.release(before, now)
	r.trackDepartures(before, now)
	if now.view.Self.Addr != before.view.Self.Addr {
		r.engine.Network.CloseStranded()
	}
	if primary := now.view.Node(now.view.Self.PrimaryID); primary != nil {
		r.Replication.Follow(r.addressOf(primary))
	}
	// Held requests go on only now, when they will be redirected.
	r.Quorum.Routed(now.view)
	r.setPause(now.view.Pause)
	for _, watcher := range r.watchers {
		watcher(now.view)
	}
}

// promote makes a replica a primary. One that has left its shard, as CLUSTER
// RESET makes it do, has no right to that shard's keys.
func (r *reconciler) promote(leftShard bool) {
	r.Replication.Promote()
	if leftShard {
		r.worker.Do(spec.Exclusive, func(c *engine.Call) {
			c.ReplaceDB(0, nil)
			c.Propagate("FLUSHALL")
		})
	} else {
		r.promotedAt.Store(time.Now().UnixMilli())
	}
	r.routesMu.Lock()
	defer r.routesMu.Unlock()
	r.promoted = true
}

// PromotedAt returns when this process last took over its shard, in Unix milliseconds, or zero.
func (c *Cluster) PromotedAt() int64 { return c.promotedAt.Load() }

// lead gives a primary's writes their place in the shard's history.
func (r *reconciler) lead(view *gossip.View) {
	if self := view.Self; self.IsPrimary() && !view.Recovering && r.isLoaded() {
		r.Replication.Lead(self.ShardID, lineage.Tenure{Term: self.Term, Run: view.Run}, hasMembers(view))
	}
}

// release sends away the clients of slots that the node no longer serves.
func (r *reconciler) release(before, now *routes) {
	lost, left := before.owned, before.shard
	lost.RemoveAll(&now.owned)
	left.RemoveAll(&now.shard)
	if lost.IsEmpty() && left.IsEmpty() && before.stranded == now.stranded && (before.view.Down || !now.view.Down) {
		return
	}
	// This also waits for the commands that were routed by the old view.
	r.worker.Do(spec.Exclusive, (*engine.Call).RedirectBlocked)
	// Clients must not keep what others may now change without this node's knowledge.
	if lost.AddAll(&left); now.view.Down && !before.view.Down {
		lost.AddAll(&before.shard)
	}
	r.engine.InvalidateSlots(&lost)
	if !left.IsEmpty() {
		r.engine.Broker.CloseShardChannels(func(channel string) bool { return left.Has(slots.ForKey([]byte(channel))) })
	}
}

func (r *reconciler) setPause(pause uint64) {
	if pause == r.paused.Load() {
		return
	}
	resumeEarlier := r.resume
	r.resume = func() {}
	if pause != 0 {
		_, r.resume = r.Replication.PauseWrites()
		r.issueReceipts() // a write that has yet to ask for its own would find the lease released
	}
	resumeEarlier()
	r.paused.Store(pause)
	r.Agent.Refresh()
}

// ownedElsewhere reports whether a primary must not keep keys of slot.
func ownedElsewhere(view *gossip.View, slot slots.Slot) bool {
	owner := view.Owner(slot)
	return view.Self.IsPrimary() && owner != nil && owner != view.Self
}
