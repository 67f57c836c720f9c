package engine

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/status/condition"
)

// AddConditions adds the reasons for which admit refuses or holds requests,
// other than the Router's. It takes no lock.
func (e *Engine) AddConditions(list *condition.List) {
	m, cfg := e.mode.Load(), e.Config.Get()
	for why, refusal := range m.refusals {
		if refusal != nil {
			m.addRestriction(list, Restriction(why), cfg)
		}
	}
	switch {
	case m.pauses[PauseAll] > 0:
		c := list.Add(condition.ClientPause, "CLIENT PAUSE holds all requests")
		c.Effect, c.Unready = condition.Requests, true
	case m.clientPauses > 0:
		list.Add(condition.ClientPause, "CLIENT PAUSE holds writes")
	case m.paused():
		list.Add(condition.WritesPaused, "writes wait for a handover to a replica, a reload or the final save")
	}
	if e.Busy() != nil {
		list.Add(condition.BusyScript, "a script has run for longer than busy-reply-threshold, so requests for its keys get BUSY")
	} else if len(m.pins) > 0 {
		list.Add(condition.KeysHeld, "requests for the keys of a slow script or of MIGRATE wait for it")
	}
	if e.HoldsData() {
		e.addStoreConditions(list, m, cfg)
	}
}

func (e *Engine) addStoreConditions(list *condition.List, m *mode, cfg *config.Config) {
	if e.Store.WritesThrottled() {
		list.Add(condition.WriteBacklog, "writes wait for a snapshot to catch up, or for freed memory to go back to the system")
	}
	if cfg.MaxMemory > 0 && !m.replica && !m.loading() && e.UsedMemory() > cfg.MaxMemory && !e.Store.Freeing() &&
		(cfg.MaxMemoryPolicy == config.NoEviction || e.evictor.exhausted()) {
		list.Add(condition.OutOfMemory, "memory is above maxmemory (%d bytes) with nothing to evict, so writes get OOM", cfg.MaxMemory)
	}
}

func (m *mode) addRestriction(list *condition.List, why Restriction, cfg *config.Config) {
	switch why {
	case DiskFailure:
		list.Add(condition.DiskFailing, "the disk refuses data, so writes get %s", m.refusals[why])
	case TooFewReplicas:
		list.Add(condition.TooFewReplicas, "fewer replicas are in step than min-replicas-to-write (%d), so writes get NOREPLICAS",
			cfg.MinReplicasToWrite)
	case NoMajority:
		if m.rejoiningQuorum() {
			list.Add(condition.Loading, "loading data")
		} else {
			list.Add(condition.NoShardMajority, "the shard has no majority")
		}
	case StaleData:
		list.Add(condition.ReplicaOutOfStep, "not in step with the primary, and replica-serve-stale-data is off").Effect = condition.Requests
	case LoadingData:
		list.Add(condition.Loading, "loading data")
	case ReadOnlyReplica, restrictions: // a role, not a fault
	}
}
