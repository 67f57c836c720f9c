package instance

import (
	"slices"

	"github.com/slotd/slotd/node/internal/commands/aclcmd"
	"github.com/slotd/slotd/node/internal/commands/conncmd"
	"github.com/slotd/slotd/node/internal/commands/pubsubcmd"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/sentinel"
)

// assembleSentinel completes a node that holds no data, and so has no
// persistence, replication or cluster.
func (n *Instance) assembleSentinel(loops int) error {
	service, err := sentinel.New(n.Engine, n.stop)
	if err != nil {
		return err
	}
	service.AddSections(&n.info)
	server := slices.Concat(conncmd.Commands(), aclcmd.Commands(), pubsubcmd.Commands(nil), n.operations)
	n.Engine.Table = spec.NewTable(service.Commands(server))
	if err := n.assembleAccess(); err != nil {
		return err
	}
	n.background(n.Engine.Maintain)
	if err := n.Server.Serve(n.Engine, loops); err != nil {
		return err
	}
	n.background(service.Run)
	return nil
}
