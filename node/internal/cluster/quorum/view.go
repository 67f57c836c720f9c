package quorum

import (
	"errors"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
)

// Prepare takes in a view before the node takes on the role that it gives.
func (s *Service) Prepare(view *gossip.View) {
	s.step(func() {
		if view != s.view {
			s.takingOver = s.takingOver && view.Self.ShardID == s.view.Self.ShardID
			newTerm := s.view != nil && view.Self.Term > s.view.Self.Term
			s.view, s.mode = view, modeOf(view)
			s.Refresh() // Run keeps no time in async mode
			if s.followViewLocked(); newTerm && s.takingOver {
				s.takingOver = false
				s.refoundLocked()
			}
		}
	})
}

// Routed takes in the view by which requests are now routed.
func (s *Service) Routed(view *gossip.View) {
	s.step(func() { s.routedHere = view.Self.IsPrimary() })
}

// TakeOver is CLUSTER FAILOVER TAKEOVER. In a quorum it makes this node the only
// member, whatever writes it lacks.
func (s *Service) TakeOver() (err error) {
	s.step(func() {
		if s.machine != nil && s.view.Self.IsPrimary() && s.machine.Standing().Spare >= 0 {
			err = errors.New("You should send CLUSTER FAILOVER to a replica")
			return
		}
		err = s.agent.Failover(gossip.Takeover)
		s.takingOver = err == nil && s.machine != nil
	})
	return err
}

// isGoverned reports whether both this node and its primary are in quorum mode.
func isGoverned(view *gossip.View) bool {
	primary := view.Node(view.Self.PrimaryID)
	return view.Self.Quorum && (primary == nil || primary.Quorum)
}

func (s *Service) followViewLocked() {
	view := s.view
	if view == nil {
		return
	}
	self, governed := view.Self, isGoverned(view)
	s.enrolLocked(self, governed)
	if !governed || !s.loaded || s.retired {
		s.machine = nil
		return
	}
	if s.machine == nil {
		s.machine = rules.New(s.record.State, newSeat())
	}
	shard := rules.Shard{Primary: self.PrimaryID, Epoch: self.Term}
	if self.IsPrimary() && !view.Recovering {
		shard.Primary = self.ID
	}
	for _, n := range view.Nodes {
		if n.ShardID == self.ShardID && n.Quorum {
			shard.Nodes = append(shard.Nodes, n.ID)
		}
	}
	s.machine.Appoint(shard)
	if s.machine.Role().Duty == rules.Frozen && hasNothingToLose(view) {
		s.refoundLocked()
	}
}

// enrolLocked gives up the node's seat when it leaves its shard, and before it
// takes data that the rules know nothing of.
func (s *Service) enrolLocked(self *gossip.Node, governed bool) {
	r := &s.record
	sameShard := r.Shard == self.ShardID && r.State.Self.Node == self.ID
	if seated := r.State.Self.Seat != 0; sameShard && seated == governed || r.Shard == "" && !governed {
		return
	}
	state := rules.State{Self: rules.Member{Node: self.ID}}
	if governed {
		state.Self.Seat = newSeat()
	}
	if sameShard {
		state.Fence = r.State.Fence // keeps this node's later ballots above its earlier ones
	}
	s.record, s.unsaved, s.machine = record{Shard: self.ShardID, State: state, Boot: s.file.fs.BootID()}, true, nil
}

func hasNothingToLose(view *gossip.View) bool {
	self := view.Self
	return self.IsPrimary() && len(self.Slots) == 0 && !slices.ContainsFunc(view.Moves, func(move gossip.Move) bool {
		return move.TargetShard == self.ShardID || move.SourceShard == self.ShardID
	})
}

func (s *Service) refoundLocked() {
	if s.machine != nil {
		// The roster starts from data that has stopped changing.
		s.advanceLocked()
		s.machine.Refound(newSeat())
	}
}

// inheritLocked stands for election when the primary has less data than this node.
func (s *Service) inheritLocked() {
	if s.machine.IsSuccessor() && time.Since(s.yieldedAt) > heartbeat {
		s.yieldedAt = time.Now()
		s.engine.Log.Info("taking over from a primary that lacks some of the shard's writes")
		_ = s.agent.Failover(gossip.Inherit) // the primary keeps asking
	}
}
