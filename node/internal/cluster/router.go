package cluster

import (
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// Route implements engine.Router.
func (c *Cluster) Route(call *engine.Call, slot slots.Slot) error {
	r := c.routes.Load()
	if r.plain.Has(slot) && !r.view.Down && c.Agent.Leased(call.Time()) {
		return nil
	}
	return c.divert(newRequest(call, slot), r)
}

// errServedElsewhere lets a proxy tell a stale route from keys that no one node has.
const errServedElsewhere = engine.ErrCrossSlot + ", and another node serves them all"

// RouteAcross implements engine.Router.
func (c *Cluster) RouteAcross(call *engine.Call) error {
	r, keys := c.routes.Load(), call.Keys()
	if !call.Config.ClusterCrossSlot {
		return engine.ErrCrossSlot
	}
	isPlain := func(key store.Key) bool { return r.plain.Has(key.Slot) }
	if all(keys, isPlain) && !r.view.Down && c.Agent.Leased(call.Time()) {
		return nil
	}
	// A slot that has all but arrived makes the call wait below.
	if !all(keys, func(key store.Key) bool { return r.shard.Has(key.Slot) || r.held.Has(key.Slot) }) {
		owner := r.view.Owner(keys[0].Slot)
		switch {
		case !all(keys, func(key store.Key) bool { return r.view.Owner(key.Slot) != nil }):
			return errNotServed
		case all(keys, func(key store.Key) bool { return r.view.Owner(key.Slot) == owner }):
			return errServedElsewhere
		}
		return engine.ErrCrossSlot
	}
	var seen slots.Set
	for _, key := range keys {
		if !seen.Has(key.Slot) {
			seen.Add(key.Slot)
			if err := c.divert(newRequest(call, key.Slot), r); err != nil {
				return err
			}
		}
	}
	return nil
}

func all(keys []store.Key, holds func(store.Key) bool) bool {
	for _, key := range keys {
		if !holds(key) {
			return false
		}
	}
	return true
}

// ServedSlots returns the slots that this node serves as their primary, and is not handing over. The set must not be changed.
func (c *Cluster) ServedSlots() *slots.Set { return &c.routes.Load().plain }

// request is a call as routing sees it.
type request struct {
	*engine.Call
	slot    slots.Slot
	write   bool
	channel bool // it names a shard channel, not a key
	migrate bool // MIGRATE takes the keys from wherever they are
}

func newRequest(call *engine.Call, slot slots.Slot) request {
	return request{
		Call: call, slot: slot, write: call.Flags()&spec.Write != 0,
		channel: call.Spec().Flags&spec.PubSub != 0, migrate: call.Spec().Name == "migrate",
	}
}

// divert decides everything but a healthy primary's request for its own slot.
func (c *Cluster) divert(q request, r *routes) error {
	if r.isRepair(q) {
		return nil
	}
	if err := c.checkOutage(q, r); err != nil {
		return err
	}
	serves := r.serves(q)
	if c.mustWait(q, r, serves) {
		return engine.ErrHeld
	}
	if !serves {
		return moved(q.Call, q.slot, r.view.Owner(q.slot))
	}
	if open, ok := r.open[q.slot]; ok && !q.channel && !q.migrate {
		return routeOpen(q.Call, open, r.view)
	}
	return nil
}

// isRepair reports whether keys are being sent back from an importing slot, whose owner may be in doubt.
func (r *routes) isRepair(q request) bool {
	return q.migrate && r.open[q.slot].Importing && r.view.Self.IsPrimary() && !r.view.Recovering
}

// serves reports whether the request is for this node rather than for the slot's owner.
func (r *routes) serves(q request) bool {
	if r.open[q.slot].Importing && (r.view.Self.IsPrimary() || !q.write && q.Client.ReadsFromReplica) {
		return q.Client.IsAsking() || q.Flags()&spec.Asking != 0
	}
	return r.owned.Has(q.slot) || r.shard.Has(q.slot) && !q.write && (q.channel || q.Client.ReadsFromReplica)
}

// mustWait reports whether the slot is changing hands, so that the request must wait for the next view.
func (c *Cluster) mustWait(q request, r *routes, serves bool) bool {
	if r.held.Has(q.slot) && (serves || r.view.Self.IsPrimary()) {
		return true
	}
	// Once the lease has ended, the successor may be taking writes.
	return serves && r.readsDuringHandover(q) && !q.channel && c.isDown(r, q.Time())
}
