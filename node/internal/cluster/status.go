package cluster

import (
	"context"
	"net/netip"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/command"
)

// maxStall is the longest that an event loop may be stuck before the node
// stops answering other nodes. They then wait a node timeout more.
const maxStall = time.Second

// Replication is the part of the node that copies data.
type Replication interface {
	// Follow makes the node a replica of the primary at addr.
	Follow(addr netip.AddrPort)
	// Promote makes it a primary.
	Promote()
	// PauseWrites holds writes back, and returns once those under way are done.
	PauseWrites() (offset int64, resume func())
	// Progress must not wait for commands. source is valid while the node has
	// synced with a primary and is receiving its writes.
	Progress() (offset int64, source netip.AddrPort, loadedAge time.Duration)
}

func (c *Cluster) status() gossip.Status {
	if !c.running.Load() {
		return gossip.Status{Loading: true}
	}
	// The pause is read first, so that the offset covers what came before it.
	status := gossip.Status{
		Paused:  c.paused.Load(),
		Stalled: c.stalled.Load(),
		Loading: c.engine.Restricted(command.LoadingData),
	}
	var source netip.AddrPort
	status.Offset, source, status.Age = c.replication.Progress()
	view := c.View()
	if primary := view.Node(view.Self.PrimaryID); primary != nil && source.IsValid() && primary.Addr == source {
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
