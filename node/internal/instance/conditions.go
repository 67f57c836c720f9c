package instance

import (
	"time"

	"github.com/slotd/slotd/node/internal/status/condition"
)

// longCommand is how long one command may keep an event loop from its other clients before that is a condition.
const longCommand = time.Second

// detectConditions is the one place that knows every part which can refuse or hold requests.
func (n *Instance) detectConditions(list *condition.List) {
	if n.stopping.Load() {
		list.Add(condition.ShuttingDown, "shutting down")
	}
	if loops := n.loops.Load(); loops != nil && loops.Stuck(time.Now()) >= longCommand {
		list.Add(condition.LoopStuck, "an event loop has been in one command for over a second, and its other clients wait")
	}
	if n.proxy != nil {
		if err := n.proxy.Ready(); err != nil {
			list.Add(condition.ProxyCutOff, "%v", err)
		}
	}
	if n.Server.IsFull() {
		list.Add(condition.TooManyClients, "new connections are refused, as maxclients is reached")
	}
	if n.Persistence == nil { // it holds no data
		n.Engine.AddConditions(list)
		return
	}
	// This comes first, as it knows more of the cause than the engine's refusal says.
	if err := n.Persistence.Sickness(); err != nil {
		list.Add(condition.DiskFailing, "the disk is full, fails or hangs, so writes are refused or held: %v", err)
	}
	n.Engine.AddConditions(list)
	replica, synced := n.Engine.IsReplica(), true
	if n.Cluster != nil {
		n.Cluster.AddConditions(list)
		self := n.Cluster.View().Self
		if replica, synced = replica || !self.IsPrimary(), self.Synced; !replica && len(self.Slots) == 0 {
			// It has no part yet, and must be ready, or nothing that waits for that could form or grow a cluster.
			list.Excuse(condition.Recovering, condition.NoVoterMajority, condition.SlotsUnassigned, condition.SlotsFailed, condition.NoLease,
				condition.NoShardMajority, condition.NotCounted, condition.TooFewReplicas, condition.OutOfMemory)
		}
	}
	if !replica {
		return
	}
	if link := n.Replication.Status(); link.Halted != "" {
		list.Add(condition.ReplicationHalted, "replication has halted: %s", link.Halted)
	} else if !link.LinkUp || !synced {
		list.Add(condition.ReplicaOutOfStep, "not in step with the primary")
	}
}
