package instance

import (
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/command/aclcmd"
	"github.com/slotd/slotd/node/internal/command/bitcmd"
	"github.com/slotd/slotd/node/internal/command/bloomcmd"
	"github.com/slotd/slotd/node/internal/command/clustercmd"
	"github.com/slotd/slotd/node/internal/command/conncmd"
	"github.com/slotd/slotd/node/internal/command/geocmd"
	"github.com/slotd/slotd/node/internal/command/hashcmd"
	"github.com/slotd/slotd/node/internal/command/hllcmd"
	"github.com/slotd/slotd/node/internal/command/keycmd"
	"github.com/slotd/slotd/node/internal/command/listcmd"
	"github.com/slotd/slotd/node/internal/command/migratecmd"
	"github.com/slotd/slotd/node/internal/command/persistcmd"
	"github.com/slotd/slotd/node/internal/command/pubsubcmd"
	"github.com/slotd/slotd/node/internal/command/replcmd"
	"github.com/slotd/slotd/node/internal/command/setcmd"
	"github.com/slotd/slotd/node/internal/command/sortcmd"
	"github.com/slotd/slotd/node/internal/command/streamcmd"
	"github.com/slotd/slotd/node/internal/command/stringcmd"
	"github.com/slotd/slotd/node/internal/command/throttlecmd"
	"github.com/slotd/slotd/node/internal/command/zsetcmd"
)

// commands returns every group of the command table.
func (n *Instance) commands() [][]command.Spec {
	return [][]command.Spec{
		command.TransactionCommands(),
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
