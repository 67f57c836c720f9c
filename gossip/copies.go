package gossip

import (
	"context"
	"math"
	"time"
)

// Acknowledgeable returns the offset up to which this primary may tell clients
// of the writes that it has made: it is Leased at now, and the voters know of
// every replica that has missed them. That is [math.MaxInt64] for all, and -1 for
// none. changes is that of a Status.Lineage made now. For a later write, call
// Refresh and wait for Config.OnProgress. It takes no lock.
func (a *Agent) Acknowledgeable(now time.Time, changes uint64) int64 {
	if !a.Leased(now) {
		return -1
	}
	clearance := a.clearance.Load()
	if clearance.Changes >= changes {
		return math.MaxInt64
	}
	return clearance.Offset
}

// Seal says that this primary has stopped writing, and that its files hold all
// that they will. If its next start loads just that, it need not wait for its
// replicas. The voters get until ctx ends to learn which of those are behind.
func (a *Agent) Seal(ctx context.Context) error {
	return a.applyUntil(ctx, func(now time.Duration) bool {
		a.machine.Seal(now, a.config.Status().forProtocol())
		return a.machine.IsInSyncStored()
	})
}
