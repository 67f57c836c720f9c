package instance

import (
	"github.com/slotd/slotd/node/internal/commands/aclcmd"
	"github.com/slotd/slotd/node/internal/commands/bitcmd"
	"github.com/slotd/slotd/node/internal/commands/clustercmd"
	"github.com/slotd/slotd/node/internal/commands/conncmd"
	"github.com/slotd/slotd/node/internal/commands/geocmd"
	"github.com/slotd/slotd/node/internal/commands/hllcmd"
	"github.com/slotd/slotd/node/internal/commands/keycmd"
	"github.com/slotd/slotd/node/internal/commands/migratecmd"
	"github.com/slotd/slotd/node/internal/commands/persistcmd"
	"github.com/slotd/slotd/node/internal/commands/pubsubcmd"
	"github.com/slotd/slotd/node/internal/commands/replcmd"
	"github.com/slotd/slotd/node/internal/commands/sortcmd"
	"github.com/slotd/slotd/node/internal/commands/throttlecmd"
	"github.com/slotd/slotd/node/internal/engine"
)

// commands returns every group of the command table.
func (n *Instance) commands() [][]engine.Spec {
	groups := [][]engine.Spec{
		engine.TransactionCommands(),
		conncmd.Commands(),
		aclcmd.Commands(),
		n.operations,

		replcmd.Commands(n.Replication),
		clustercmd.Commands(n.Cluster, n.Moves, n.Conditions),
		migratecmd.Commands(n.migrateTargets),
		persistcmd.Commands(n.Persistence),

		n.scripts,

		keycmd.Commands(),
		keycmd.ClusterScan(n.Cluster.ServedSlots),
		sortcmd.Commands(),
		bitcmd.Commands(),
		hllcmd.Commands(),
		geocmd.Commands(),
		throttlecmd.Commands(),
		pubsubcmd.Commands(n.pubSubLinks),
	}
	for _, t := range n.dataTypes {
		groups = append(groups, t.Commands)
	}
	return groups
}
