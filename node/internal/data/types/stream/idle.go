package stream

import (
	"cmp"
	"slices"
)

// idleOrder is a group's pending entries as they were at one time, the longest idle first.
// It is made on demand, and serves until its entries have all been acknowledged or
// delivered again. Every pending entry that it lacks was delivered at madeMs or later.
type idleOrder struct {
	entries []idleEntry
	madeMs  int64
}

type idleEntry struct {
	id          ID
	deliveredMs int64
}

// LongestIdle returns up to count pending entries that were delivered at or before a time, the earliest first.
func (g *Group) LongestIdle(deliveredBy, nowMs int64, count int) []Pending {
	if g.idle != nil {
		if found, ranOut := g.takeIdle(deliveredBy, count); !ranOut || deliveredBy < g.idle.madeMs {
			return found
		}
	}
	if g.PendingCount() == 0 {
		return nil
	}
	g.idle = &idleOrder{entries: make([]idleEntry, 0, g.PendingCount()), madeMs: nowMs}
	for id, d := range g.pending.all {
		g.idle.entries = append(g.idle.entries, idleEntry{id, d.deliveredMs})
	}
	slices.SortStableFunc(g.idle.entries, func(a, b idleEntry) int { return cmp.Compare(a.deliveredMs, b.deliveredMs) })
	found, _ := g.takeIdle(deliveredBy, count)
	return found
}

// takeIdle drops the entries that it finds out of date, and keeps those that it returns.
func (g *Group) takeIdle(deliveredBy int64, count int) (found []Pending, ranOut bool) {
	entries, seen := g.idle.entries, 0
	for ; seen < len(entries) && len(found) < count && entries[seen].deliveredMs <= deliveredBy; seen++ {
		if p, ok := g.Pending(entries[seen].id); ok && p.DeliveredMs == entries[seen].deliveredMs {
			found = append(found, p)
		}
	}
	g.idle.entries = entries[seen-len(found):]
	for i, p := range found {
		g.idle.entries[i] = idleEntry{p.ID, p.DeliveredMs}
	}
	return found, len(found) < count && (seen == len(entries) || deliveredBy >= g.idle.madeMs)
}
