package quorum

import (
	"errors"
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/info"
	"github.com/slotd/slotd/node/internal/quorum/rules"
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

// Ready returns why the node's shard could not count on it, if it is in a quorum.
func (s *Service) Ready() error {
	switch {
	case s.Status().Tolerated < 0:
		return errors.New("the shard has no majority")
	case s.behind.Load():
		return errors.New("not yet counted in the shard's majority")
	}
	return nil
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
	to.Int("cluster_durability_failures_tolerated", status.Tolerated)
}

func (s *Service) publishLocked() {
	state := &s.record.State
	s.behind.Store(isGoverned(s.view) && (s.unsaved || state.Joined != state.Fence))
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
