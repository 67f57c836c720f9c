package instance

import (
	"slices"

	"github.com/slotd/slotd/node/internal/commands/aclcmd"
	"github.com/slotd/slotd/node/internal/commands/conncmd"
	"github.com/slotd/slotd/node/internal/commands/pubsubcmd"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/sentinel"
)

// assembleSentinel completes a node that holds no data, and so has no
// store, journal, persistence, replication or cluster.
func (n *Instance) assembleSentinel(loops int) error {
	service, err := sentinel.New(n.Engine, n.stop)
	if err != nil {
		return err
	}
	service.AddSections(&n.info)
	server := slices.Concat(conncmd.Commands(), aclcmd.Commands(), pubsubcmd.Commands(nil), n.operations)
	n.reportAccess()
	if err := n.Engine.Bind(engine.Services{Table: spec.NewTable(service.Commands(server))}); err != nil {
		return err
	}
	n.background(n.Engine.MaintainClients)
	if err := n.serve(loops, n.engineWorker); err != nil {
		return err
	}
	n.background(service.Run)
	return nil
}
