package stream

import "iter"

// Pending is an entry that was delivered and not yet acknowledged. The entry
// itself may since have left the stream.
type Pending struct {
	ID          ID
	Consumer    *Consumer
	DeliveredMs int64
	Deliveries  int64
}

// delivery is a Pending as the group stores it. Each is also in the tree of
// exactly one consumer, the one that it names.
type delivery struct {
	id          ID
	consumer    uint64
	deliveredMs int64
	deliveries  int64
}

// deliveryOverhead covers both trees, whose nodes are half full when IDs arrive in order.
const deliveryOverhead = 2 * (40 + 16)

func (g *Group) expand(d delivery) Pending {
	return Pending{ID: d.id, Consumer: g.consumerNumbered(d.consumer), DeliveredMs: d.deliveredMs, Deliveries: d.deliveries}
}

// PendingCount returns the number of the group's pending entries.
func (g *Group) PendingCount() int { return g.pending.Len() }

// PendingCount returns the number of the consumer's pending entries.
func (c *Consumer) PendingCount() int { return c.pending.Len() }

// Pending returns the pending entry with the given ID.
func (g *Group) Pending(id ID) (Pending, bool) {
	d, ok := g.pending.Get(delivery{id: id})
	return g.expand(d), ok
}

// PendingBounds returns the least and the greatest pending ID, or zeros.
func (g *Group) PendingBounds() (least, greatest ID) {
	first, _ := g.pending.Min()
	last, _ := g.pending.Max()
	return first.id, last.id
}

// PendingFrom yields the pending entries from start on: those of c, or everyone's
// if c is nil. They must not change meanwhile; a caller that changes them as it
// goes uses NextPending.
func (g *Group) PendingFrom(start ID, c *Consumer) iter.Seq[Pending] {
	return func(yield func(Pending) bool) {
		if c == nil {
			g.pending.Ascend(delivery{id: start}, func(d delivery) bool { return yield(g.expand(d)) })
			return
		}
		c.pending.Ascend(start, func(id ID) bool {
			p, _ := g.Pending(id)
			return yield(p)
		})
	}
}

// NextPending returns the first entry that PendingFrom would yield.
func (g *Group) NextPending(start ID, c *Consumer) (Pending, bool) {
	for p := range g.PendingFrom(start, c) {
		return p, true
	}
	return Pending{}, false
}

// SetPending records p, taking the entry from the consumer that had it, if any.
func (g *Group) SetPending(p Pending) {
	old, existed := g.pending.Load(delivery{p.ID, p.Consumer.number, p.DeliveredMs, p.Deliveries})
	switch {
	case !existed:
		g.stream.size += deliveryOverhead
	case old.consumer == p.Consumer.number:
		return
	default:
		g.writable(g.consumerNumbered(old.consumer)).pending.Delete(p.ID)
	}
	g.writable(p.Consumer).pending.Load(p.ID)
}

// Acknowledge removes a pending entry, and reports whether there was one.
func (g *Group) Acknowledge(id ID) bool {
	d, ok := g.pending.Delete(delivery{id: id})
	if ok {
		g.writable(g.consumerNumbered(d.consumer)).pending.Delete(id)
		g.stream.size -= deliveryOverhead
	}
	return ok
}
