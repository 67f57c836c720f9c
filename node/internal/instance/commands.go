package instance

import (
	"github.com/slotd/slotd/node/internal/commands/aclcmd"
	"github.com/slotd/slotd/node/internal/commands/bitcmd"
	"github.com/slotd/slotd/node/internal/commands/bloomcmd"
	"github.com/slotd/slotd/node/internal/commands/clustercmd"
	"github.com/slotd/slotd/node/internal/commands/conncmd"
	"github.com/slotd/slotd/node/internal/commands/geocmd"
	"github.com/slotd/slotd/node/internal/commands/hashcmd"
	"github.com/slotd/slotd/node/internal/commands/hllcmd"
	"github.com/slotd/slotd/node/internal/commands/keycmd"
	"github.com/slotd/slotd/node/internal/commands/listcmd"
	"github.com/slotd/slotd/node/internal/commands/migratecmd"
	"github.com/slotd/slotd/node/internal/commands/persistcmd"
	"github.com/slotd/slotd/node/internal/commands/pubsubcmd"
	"github.com/slotd/slotd/node/internal/commands/replcmd"
	"github.com/slotd/slotd/node/internal/commands/setcmd"
	"github.com/slotd/slotd/node/internal/commands/sortcmd"
	"github.com/slotd/slotd/node/internal/commands/streamcmd"
	"github.com/slotd/slotd/node/internal/commands/stringcmd"
	"github.com/slotd/slotd/node/internal/commands/throttlecmd"
	"github.com/slotd/slotd/node/internal/commands/zsetcmd"
	"github.com/slotd/slotd/node/internal/engine"
)

// commands returns every group of the command table.
func (n *Instance) commands() [][]engine.Spec {
	return [][]engine.Spec{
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

		stringcmd.Commands(),
		listcmd.Commands(),
		hashcmd.Commands(),
		setcmd.Commands(),
		zsetcmd.Commands(),
		sortcmd.Commands(),
		streamcmd.Commands(),
		bitcmd.Commands(),
		hllcmd.Commands(),
		geocmd.Commands(),
		bloomcmd.Commands(),
		throttlecmd.Commands(),
		pubsubcmd.Commands(n.pubSubLinks),
	}
}
