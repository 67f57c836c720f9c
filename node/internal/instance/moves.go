package instance

import (
	"github.com/slotd/slotd/node/internal/cluster/moves"
	"github.com/slotd/slotd/node/internal/commands/migratecmd"
	"github.com/slotd/slotd/node/internal/status/info"
)

// assembleMoves prepares both ways in which keys leave for another node.
func (n *Instance) assembleMoves() {
	n.migrateTargets = migratecmd.NewTargets(n.Engine.Network)
	n.onStop(n.migrateTargets.Close)
	n.info.Add(info.Stats, func(r *info.Report) { r.Int("migrate_cached_sockets", n.migrateTargets.Idle()) })
	if n.Cluster != nil {
		n.Moves = moves.New(n.Engine, n.Cluster, n.Replication)
	}
}

// stopMoves comes before the server stops, which waits for the links that it accepted.
func (n *Instance) stopMoves() {
	if n.Moves != nil {
		n.Moves.Close()
	}
}
