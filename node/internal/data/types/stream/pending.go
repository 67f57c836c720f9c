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

// delivery is a Pending as the group stores it. Its ID is also in the map of
// exactly one consumer, the one that it names.
type delivery struct {
	consumer    uint64
	deliveredMs int64
	deliveries  int64
}

func (g *Group) expand(id ID, d delivery) Pending {
	return Pending{ID: id, Consumer: g.consumerNumbered(d.consumer), DeliveredMs: d.deliveredMs, Deliveries: d.deliveries}
}

// PendingCount returns the number of the group's pending entries.
func (g *Group) PendingCount() int { return g.pending.count }

// PendingCount returns the number of the consumer's pending entries.
func (c *Consumer) PendingCount() int { return c.pending.count }

// Pending returns the pending entry with the given ID.
func (g *Group) Pending(id ID) (Pending, bool) {
	if d, ok := g.pending.get(id); ok {
		return g.expand(id, d), true
	}
	return Pending{}, false
}

// PendingBounds returns the least and the greatest pending ID, or zeros.
func (g *Group) PendingBounds() (least, greatest ID) {
	return g.pending.first().id, g.pending.last().id
}

// PendingFrom yields the pending entries from start on: those of c, or everyone's
// if c is nil. They must not change meanwhile; a caller that changes them as it
// goes uses NextPending.
func (g *Group) PendingFrom(start ID, c *Consumer) iter.Seq[Pending] {
	return func(yield func(Pending) bool) {
		if c == nil {
			g.pending.ascend(start, func(id ID, d delivery) bool { return yield(g.expand(id, d)) })
			return
		}
		c.pending.ascend(start, func(id ID, _ struct{}) bool {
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
	old, existed := g.setDelivery(p.ID, delivery{p.Consumer.number, p.DeliveredMs, p.Deliveries})
	if existed && old.consumer == p.Consumer.number {
		return
	}
	if existed {
		g.takeFrom(old.consumer, p.ID)
	}
	g.giveTo(p.Consumer, p.ID)
}

// Acknowledge removes a pending entry, and reports whether there was one.
func (g *Group) Acknowledge(id ID) bool {
	before := g.pending.size()
	d, ok := g.pending.delete(id)
	if ok {
		g.stream.size += g.pending.size() - before
		g.takeFrom(d.consumer, id)
	}
	if g.PendingCount() == 0 {
		g.idle = nil
	}
	return ok
}

// Awaited reports whether some group has yet to read or acknowledge an entry.
func (s *Stream) Awaited(id ID) bool {
	for g := range s.Groups() {
		if _, pending := g.pending.get(id); pending || g.LastID.Less(id) {
			return true
		}
	}
	return false
}

func (g *Group) setDelivery(id ID, d delivery) (old delivery, existed bool) {
	before := g.pending.size()
	old, existed = g.pending.set(id, d)
	if g.idle != nil && d.deliveredMs < g.idle.madeMs {
		g.idle = nil
	}
	g.stream.size += g.pending.size() - before
	return old, existed
}

func (g *Group) giveTo(c *Consumer, id ID) {
	pending := &g.writable(c).pending
	before := pending.size()
	pending.set(id, struct{}{})
	g.stream.size += pending.size() - before
}

func (g *Group) takeFrom(consumer uint64, id ID) {
	pending := &g.writable(g.consumerNumbered(consumer)).pending
	before := pending.size()
	pending.delete(id)
	g.stream.size += pending.size() - before
}
