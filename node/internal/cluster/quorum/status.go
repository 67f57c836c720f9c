package quorum

import (
	"errors"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
	"github.com/slotd/slotd/node/internal/status/condition"
	"github.com/slotd/slotd/node/internal/status/info"
)

// Mode is the durability of a shard.
type Mode string

// The modes. A shard is Mixed, and promises nothing, while its nodes disagree.
const (
	Async  Mode = "async"
	Quorum Mode = "quorum"
	Mixed  Mode = "mixed"
)

// Status is what a node knows of its shard's durability.
type Status struct {
	Mode Mode
	// Members is the size of the roster.
	Members int
	// Tolerated is how many more members can fail, or -1 if no majority is at work.
	Tolerated int
}

// Status takes no lock, so a command may call it.
func (s *Service) Status() Status { return *s.status.Load() }

// Tolerated is Status.Tolerated for the shard as a part of its cluster: the
// members that fail take their votes along, and one that is left must take
// over, with the replicas that min-replicas-to-write demands.
func (s *Service) Tolerated() int {
	tolerated, view := s.Status().Tolerated, s.agent.View()
	if tolerated <= 0 {
		return tolerated
	}
	voters, successors, replicas := 0, 0, 0
	for _, n := range view.Nodes {
		if n.ShardID != view.Self.ShardID || n.Suspected || n.Failed {
			continue
		}
		if n.Votes {
			voters++
		}
		if !n.IsPrimary() && n.Synced {
			replicas++
		}
		if !n.IsPrimary() && n.Promotable {
			successors++
		}
	}
	if spare := max(view.SpareVoters(), 0); voters > spare {
		tolerated = min(tolerated, spare)
	}
	if cfg := s.engine.Config.Get(); cfg.MinReplicasToWrite > 0 && cfg.MinReplicasMaxLag > 0 {
		tolerated = min(tolerated, max(replicas-cfg.MinReplicasToWrite, 0))
	}
	return min(tolerated, successors)
}

// Ready returns why the node's shard could not count on it, if it is in a quorum.
func (s *Service) Ready() error {
	var list condition.List
	if s.AddConditions(&list); !list.Ready() {
		return errors.New(list[0].Reason)
	}
	return nil
}

// AddConditions adds why the node's shard could not count on it, or holds its replies. It takes no lock.
func (s *Service) AddConditions(list *condition.List) {
	switch {
	case s.Status().Tolerated < 0:
		list.Add(condition.NoShardMajority, "the shard has no majority")
	case s.behind.Load():
		list.Add(condition.NotCounted, "not yet counted in the shard's majority")
	case s.overdue.Load():
		list.Add(condition.MajoritySlow, "replies wait for a majority of the shard to confirm them")
	}
}

// Outsider returns a node of the shard that is not on the roster, or nil.
func (s *Service) Outsider() *gossip.Node {
	s.mu.Lock()
	defer s.mu.Unlock()
	members := s.record.State.Roster.Members
	for _, n := range s.view.Nodes {
		seated := slices.ContainsFunc(members, func(m rules.Member) bool { return m.Node == n.ID })
		if n.ShardID == s.view.Self.ShardID && !seated && len(members) < rules.MaxMembers {
			return n
		}
	}
	return nil
}

// Report adds the status to INFO.
func (s *Service) Report(to *info.Report) {
	status := s.Status()
	to.Text("cluster_durability", string(status.Mode))
	to.Int("cluster_durability_members", status.Members)
	to.Int("cluster_durability_failures_tolerated", s.Tolerated())
	to.Int("cluster_durability_members_spare", status.Tolerated)
}

func (s *Service) publishLocked() {
	state := &s.record.State
	s.behind.Store(isGoverned(s.view) && (s.unsaved || state.Joined != state.Fence))
	s.overdue.Store(!s.gate.askedAt.IsZero() && time.Since(s.gate.askedAt) > patience)
	status := Status{Mode: s.mode}
	if isGoverned(s.view) {
		status.Members, status.Tolerated = len(state.Roster.Members), -1
	}
	if s.isSpeakingLocked() && s.gate.refusal == nil && (s.view.Self.IsPrimary() || s.uplink.Load().isUp()) {
		status.Tolerated = max(s.machine.Standing().Spare, -1)
	}
	if status.Mode != Quorum {
		status.Tolerated = min(status.Tolerated, 0)
	}
	if status != s.Status() {
		s.status.Store(&status)
	}
}

func modeOf(view *gossip.View) Mode {
	for _, n := range view.Nodes {
		if n.ShardID == view.Self.ShardID && n.Quorum != view.Self.Quorum {
			return Mixed
		}
	}
	if view.Self.Quorum {
		return Quorum
	}
	return Async
}
