package cluster

import (
	"context"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
)

const (
	// maxStall is the longest that an event loop may be stuck before the node
	// stops answering other nodes. They then wait a node timeout more.
	maxStall = time.Second
	// maxBlockingWrite is the same for a write to the AOF that the loops wait for. No
	// handover can pass it, and the node must be replaced within a node timeout and a second.
	maxBlockingWrite = 400 * time.Millisecond
)

func (c *Cluster) status() gossip.Status {
	if !c.isLoaded() {
		return gossip.Status{Loading: true}
	}
	// The pause is read first, so that the offset covers what came before it.
	status := gossip.Status{
		Paused:   c.paused.Load(),
		Stalled:  c.stalled.Load() || c.Files.Disk().WritingInPlaceFor() > maxBlockingWrite,
		Governed: c.Quorum.Status().Members > 0,
		Loading:  c.engine.Restricted(engine.LoadingData),
	}
	data := c.Replication.Status()
	status.Offset, status.Lineage = data.Offset, c.Replication.Lineage()
	if !data.LastContact.IsZero() {
		status.Age = max(time.Since(data.LastContact), 0)
	}
	status.Sick = c.Files.Sickness() != nil
	status.Halted = data.Halted != ""
	view := c.View()
	if primary := view.Node(view.Self.PrimaryID); primary != nil && data.LinkUp && data.Primary == c.addressOf(primary) {
		status.Following = primary.ID
	}
	return status
}

// watchLoops notices when commands have stopped making progress. The bus runs
// on other goroutines, and would otherwise keep a hung primary in office.
func (c *Cluster) watchLoops(ctx context.Context, responsive func() bool) {
	const checks = 4 // in a row, so that a frozen process is not taken for a hung one
	for missed := 0; ; {
		limit := min(maxStall, c.engine.Config.Get().ClusterNodeTimeout/2)
		select {
		case <-time.After(max(limit/checks, 10*time.Millisecond)):
		case <-ctx.Done():
			return
		}
		if missed++; responsive() {
			missed = 0
		}
		c.stalled.Store(missed >= checks)
	}
}
