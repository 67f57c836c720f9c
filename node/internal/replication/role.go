package replication

import (
	"strconv"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

const (
	errDemoted     = engine.Error("UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)")
	errStale       = engine.Error("MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.")
	errFewReplicas = engine.Error("NOREPLICAS Not enough good replicas to write.")
	errFailingOver = engine.Error("ERR REPLICAOF not allowed while failing over.")
)

// Follow makes the node a replica of primary, unless it is one already. The node
// keeps its data until it has synced, which goes on in the background. Follow
// closes the gate, and returns once no client can write.
func (s *Service) Follow(primary config.HostPort) {
	if s.Status().Primary != primary {
		s.exclusively(func(c *engine.Call) { s.assume(c, primary) })
	}
}

// Promote makes the node a primary, unless it is one already. It closes the
// gate, and returns once nothing more of the old primary's stream is applied.
func (s *Service) Promote() {
	s.Follow(config.HostPort{})
	s.awaitInstalled()
}

// ReplicaOf is Follow or, for a zero address, Promote, in an Exclusive call.
func (s *Service) ReplicaOf(c *engine.Call, primary config.HostPort) (changed bool, _ error) {
	if s.runningFailover() != nil {
		return false, errFailingOver
	}
	return s.retryHalted(primary) || s.assume(c, primary), nil
}

// assume changes the role. The call is Exclusive.
func (s *Service) assume(c *engine.Call, primary config.HostPort) (changed bool) {
	old := s.Status()
	if old.Primary == primary {
		return false
	}
	c.JournalNow()
	if primary == (config.HostPort{}) {
		s.locked(s.promoteLocked)
		s.log.Info("this node is now a primary", "offset", s.journal.End())
	} else {
		s.locked(func() { s.followLocked(primary) })
		s.log.Info("this node is now a replica", "primary", primary.String())
		if old.Primary == (config.HostPort{}) {
			releaseBlockedClients(c)
		}
	}
	s.recordRole()
	s.recordPrimary(primary)
	if old.LinkUp {
		s.announceLinkChange()
	}
	return true
}

// recordRole tells the disk what reviseRoleLocked has changed. No command is running.
func (s *Service) recordRole() {
	s.recordHistory()
	if s.takeDivergence() {
		s.disk.DataDiverged()
	}
}

// takeDivergence reports, once, that a new primary may hold changes of its own from its time as a replica.
func (s *Service) takeDivergence() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	due := s.mayHaveDiverged && !s.standsBy
	s.mayHaveDiverged = s.mayHaveDiverged && !due
	return due
}

func (s *Service) promoteLocked() {
	s.link.stopLocked()
	s.link = nil
	s.reviseRoleLocked()
}

// followLocked keeps the node's own replicas, for as long as its history lasts.
func (s *Service) followLocked(primary config.HostPort) {
	if s.link != nil {
		s.link.stopLocked()
	}
	s.dropFollowersLocked(errNoLongerPrimary)
	s.link, s.lead = s.startLinkLocked(primary), leadership{}
	s.reviseRoleLocked()
}

// reviseRoleLocked gives the journal to the node's own commands, or takes it from them.
func (s *Service) reviseRoleLocked() {
	defer s.restrictLocked()
	standsBy := s.link != nil || !s.rule.permitsWrites()
	if standsBy == s.standsBy {
		return
	}
	if s.standsBy = standsBy; !standsBy && s.history.tracked {
		s.forkHistoryLocked(randomID())
	}
	if s.journal.SetReplicating(standsBy); standsBy {
		s.unforkHistoryLocked()
	}
	s.engine.SetReplica(standsBy)
}

// releaseBlockedClients ends the waits that only a primary may satisfy.
func releaseBlockedClients(c *engine.Call) {
	c.RedirectBlocked()
	for _, client := range c.Engine().Clients() {
		if c.Unblock(client, errDemoted) {
			client.CloseAfterReply()
		}
	}
}

// recordPrimary keeps the replicaof setting true, for CONFIG GET and REWRITE. A
// cluster node's role is in its nodes.conf instead.
func (s *Service) recordPrimary(primary config.HostPort) {
	if s.config().ClusterEnabled {
		return
	}
	err := s.engine.Config.Update(func(next *config.Config) error {
		next.ReplicaOf = primary
		return nil
	})
	if err != nil {
		s.log.Warn("cannot update the replicaof setting", "error", err)
	}
}

// restrictLocked makes the engine refuse what the role, the links and the settings rule out.
func (s *Service) restrictLocked() {
	cfg := s.config()
	restrict := func(why engine.Restriction, refusal error, applies bool) {
		if !applies {
			refusal = nil
		}
		if s.engine.Restricted(why) != applies {
			s.engine.Restrict(why, refusal)
		}
	}
	readOnly := cfg.ReplicaReadOnly || s.rule.Governed
	s.mayHaveDiverged = s.mayHaveDiverged || s.standsBy && !(readOnly && cfg.ReplicaIgnoreMaxMemory)
	restrict(engine.ReadOnlyReplica, engine.ErrReadOnly, s.standsBy && readOnly)
	if s.link != nil && s.failover == nil && !cfg.ClusterEnabled {
		s.engine.SetPrimaryAddr(s.link.primary.Host + ":" + strconv.Itoa(s.link.primary.Port))
	} else { // during a failover, the other node would send clients back
		s.engine.SetPrimaryAddr("")
	}
	restrict(engine.StaleData, errStale, s.link != nil && s.link.state != linkUp && !cfg.ReplicaServeStaleData)
	restrict(engine.TooFewReplicas, errFewReplicas,
		s.link == nil && demandsReplicas(cfg) && s.healthyReplicasLocked() < cfg.MinReplicasToWrite)
}

func demandsReplicas(cfg *config.Config) bool {
	return cfg.MinReplicasToWrite > 0 && cfg.MinReplicasMaxLag > 0
}

func (s *Service) announceLinkChange() {
	if s.shard != nil {
		s.shard.LinkChanged()
	}
}
