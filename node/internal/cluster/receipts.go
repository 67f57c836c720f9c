package cluster

import (
	"context"
	"math"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/data/journal"
)

// A write is admitted under a lease, but may end after it, as a slow script's
// does, or while a replica is missing that the voters take to be in step. So it
// is acknowledged only once the node has had both the lease and the voters'
// knowledge at some moment after the write. As a rule that is at once.

const (
	// leasePatience is how long such a write waits for a lease that has run out.
	leasePatience = time.Second
	receiptPoll   = 50 * time.Millisecond
)

// Receipts implements engine.Router.
func (c *Cluster) Receipts(keyed bool) *journal.Receipts {
	now := time.Now()
	if c.acknowledgeable(now) == math.MaxInt64 || !keyed && !c.Agent.Leased(now) {
		return nil
	}
	receipts := c.receipts.Load()
	doorbell.Ring(c.receiptsDue)
	c.Agent.Refresh()
	return receipts
}

func (c *Cluster) acknowledgeable(now time.Time) journal.Position {
	offset := c.Agent.Acknowledgeable(now, c.Replication.LinkChanges())
	if offset < 0 {
		if self := c.Agent.View().Self; self.IsPrimary() && len(self.Slots) == 0 {
			return math.MaxInt64 // nobody can replace it
		}
	}
	return journal.Position(offset)
}

// renewReceiptsLocked follows a change of routes. Those of a primary that has
// been replaced stay, closed, for the writes that have yet to ask.
func (c *Cluster) renewReceiptsLocked(view *gossip.View) {
	switch receipts := c.receipts.Load(); {
	case !view.Self.IsPrimary():
		receipts.Close()
	case receipts.Closed():
		c.receipts.Store(new(journal.Receipts))
	}
}

// issueReceipts reports whether it has covered all of the journal.
func (c *Cluster) issueReceipts() bool {
	c.routesMu.Lock()
	defer c.routesMu.Unlock()
	// The journal is this primary's own for as long as the receipts are open.
	receipts, end := c.receipts.Load(), c.engine.Journal.LastWrite()
	if !receipts.Closed() {
		receipts.Issued.Advance(min(end, c.acknowledgeable(time.Now())))
	}
	return receipts.Closed() || receipts.Issued.Reached(end)
}

// serveReceipts issues or refuses the receipts that writes wait for, until ctx ends.
func (c *Cluster) serveReceipts(ctx context.Context) {
	var again <-chan time.Time
	var progress <-chan struct{} // heeded only while writes wait
	for leasedAt := time.Now(); ; {
		select {
		case <-c.receiptsDue:
		case <-progress:
		case <-again:
		case <-ctx.Done():
			c.receipts.Load().Close()
			return
		}
		if again == nil || c.Agent.Leased(time.Now()) || c.View().Pause != 0 {
			leasedAt = time.Now()
		}
		switch again, progress = nil, nil; {
		case c.issueReceipts():
		case time.Since(leasedAt) > leasePatience:
			c.reroute(func() { c.receipts.Swap(new(journal.Receipts)).Close() })
		default:
			again, progress = time.After(receiptPoll), c.progress
		}
		c.writesWait.Store(again != nil)
	}
}
