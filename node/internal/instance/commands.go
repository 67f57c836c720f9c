package instance

import (
	"github.com/slotd/slotd/node/internal/commands/aclcmd"
	"github.com/slotd/slotd/node/internal/commands/bitcmd"
	"github.com/slotd/slotd/node/internal/commands/clustercmd"
	"github.com/slotd/slotd/node/internal/commands/conncmd"
	"github.com/slotd/slotd/node/internal/commands/geocmd"
	"github.com/slotd/slotd/node/internal/commands/hllcmd"
	"github.com/slotd/slotd/node/internal/commands/journalcmd"
	"github.com/slotd/slotd/node/internal/commands/keycmd"
	"github.com/slotd/slotd/node/internal/commands/migratecmd"
	"github.com/slotd/slotd/node/internal/commands/persistcmd"
	"github.com/slotd/slotd/node/internal/commands/pubsubcmd"
	"github.com/slotd/slotd/node/internal/commands/replcmd"
	"github.com/slotd/slotd/node/internal/commands/scriptcmd"
	"github.com/slotd/slotd/node/internal/commands/searchcmd"
	"github.com/slotd/slotd/node/internal/commands/sortcmd"
	"github.com/slotd/slotd/node/internal/commands/throttlecmd"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/sandbox"
	"github.com/slotd/slotd/node/internal/status/info"
)

// commands returns every group of the command table.
func (n *Instance) commands() [][]engine.Spec {
	groups := [][]engine.Spec{
		engine.TransactionCommands(),
		conncmd.Commands(),
		aclcmd.Commands(),
		n.operations,

		replcmd.Commands(n.Replication),
		journalcmd.Commands(n.Replication, sandbox.New(n.Engine, n.sandboxCommands)),
		clustercmd.Commands(n.Cluster, n.Moves, n.Conditions),
		migratecmd.Commands(n.migrateTargets),
		persistcmd.Commands(n.Persistence),

		n.scripts,
		searchcmd.Commands(n.search),

		keycmd.ClusterScan(n.Cluster.ServedSlots),
		pubsubcmd.Commands(n.pubSubLinks),
	}
	return append(groups, n.dataCommands()...)
}

// sandboxCommands returns the groups that have the commands of a journal.
func (n *Instance) sandboxCommands(e *engine.Engine) [][]engine.Spec {
	return append(n.dataCommands(), conncmd.Commands(), persistcmd.Commands(nil), scriptcmd.Commands(e, new(info.Sources)))
}

// dataCommands returns the groups that need nothing but an engine.
func (n *Instance) dataCommands() [][]engine.Spec {
	groups := [][]engine.Spec{
		keycmd.Commands(),
		sortcmd.Commands(),
		bitcmd.Commands(),
		hllcmd.Commands(),
		geocmd.Commands(),
		throttlecmd.Commands(),
		searchcmd.JournalCommands(),
	}
	for _, t := range n.dataTypes {
		groups = append(groups, t.Commands)
	}
	return groups
}
