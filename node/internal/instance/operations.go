package instance

import (
	"slices"

	"github.com/slotd/slotd/node/internal/commands/debugcmd"
	"github.com/slotd/slotd/node/internal/commands/diagcmd"
	"github.com/slotd/slotd/node/internal/commands/servercmd"
	"github.com/slotd/slotd/node/internal/observe/vitals"
)

// assembleOperations sets up what an operator watches and controls the node with.
func (n *Instance) assembleOperations(observer *diagcmd.Observer, loops int) {
	n.Config.LogIgnored(n.Log)
	meter := vitals.NewMeter(n.Engine)
	n.meter = meter
	meter.AddSections(&n.info, loops)
	n.reportTracking()
	n.background(meter.Run)
	resetStats := func() {
		meter.Reset()
		n.Replication.ResetStats()
	}
	n.operations = slices.Concat(
		servercmd.Commands(servercmd.Node{Info: &n.info, Shutdown: n.Shutdown, AbortShutdown: n.abortShutdown, ResetStats: resetStats}),
		diagcmd.Commands(observer, meter),
		debugcmd.Commands(),
	)
}
