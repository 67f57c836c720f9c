package simulator

import (
	"errors"
	"fmt"
	"slices"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// audit is the history that the safety rules are checked against. It lives
// outside the servers, so their restarts do not erase it.
type audit struct {
	winners   map[uint64]*server // by epoch
	votes     map[ballot]uint32  // the tag of the candidate
	epochs    map[wire.ID]uint64
	committed bool // some move has been
	survival
	// overridden is set once an operator has set the safety rules aside.
	overridden bool
	// healthy is set while nothing happens that would excuse a CLUSTERDOWN.
	healthy bool
}

type ballot struct {
	voter wire.ID
	epoch uint64
}

func newAudit() audit {
	return audit{
		winners: map[uint64]*server{}, votes: map[ballot]uint32{},
		epochs:   map[wire.ID]uint64{},
		survival: survival{lastWrite: map[wire.ID]acknowledgement{}, missed: map[*server]acknowledgement{}},
	}
}

// checkMessage: a node's epoch never goes back, and it votes once in each.
func (a *audit) checkMessage(from *server, msg *wire.Message) error {
	if last := a.epochs[msg.From]; msg.Epoch < last {
		return fmt.Errorf("the epoch of %s went back from %d to %d", from.name, last, msg.Epoch)
	} else if msg.Epoch > last {
		a.epochs[msg.From] = msg.Epoch
	}
	if msg.Kind == wire.Vote {
		key := ballot{msg.From, msg.Election}
		if earlier, voted := a.votes[key]; voted && earlier != msg.To {
			return fmt.Errorf("%s voted twice in epoch %d", from.name, msg.Election)
		}
		a.votes[key] = msg.To
	}
	return nil
}

// checkRole: an epoch has one winner, and a primary's config epoch never goes
// back.
func (a *audit) checkRole(s *server, before protocol.Member) error {
	now := s.self
	if before.Record == nil || before.ID != now.ID || !now.IsPrimary() {
		return nil
	}
	a.committed = a.committed || now.Move.Phase == wire.Committed
	if now.ConfigEpoch < before.ConfigEpoch {
		return fmt.Errorf("the config epoch of %s went back from %d to %d", s.name, before.ConfigEpoch, now.ConfigEpoch)
	}
	if now.Term <= before.Term || a.overridden {
		return nil
	}
	if rival := a.winners[now.Term]; rival != nil {
		return fmt.Errorf("%s and %s both won epoch %d", rival.name, s.name, now.Term)
	}
	a.winners[now.Term] = s
	return nil
}

// checkUp: no node of a healthy cluster sees a slot without an owner.
func (a *audit) checkUp(s *server) error {
	if a.healthy && s.view.Down {
		return fmt.Errorf("%s says that the cluster is down", s.name)
	}
	return nil
}

// checkSoleWriter: two primaries never both accept writes for a slot. A frozen
// one counts, as it could wake at any moment. Leases only ever start in a flush,
// so checking there misses no overlap.
func (c *Cluster) checkSoleWriter(s *server) error {
	if c.audit.overridden || !s.isServing() {
		return nil
	}
	for _, other := range c.servers {
		if other != s && other.isServing() && s.sharesSlotWith(other) {
			return fmt.Errorf("%s and %s both accept writes for a slot", s.name, other.name)
		}
	}
	return nil
}

func overlap(a, b []slots.Range) bool {
	return slices.ContainsFunc(a, func(x slots.Range) bool {
		return slices.ContainsFunc(b, func(y slots.Range) bool { return x.First <= y.Last && y.First <= x.Last })
	})
}

// converged reports why the cluster is not at rest. At rest the servers that
// are up agree on every node, have failed exactly those that are not, serve every
// slot, and have replicas that follow a serving primary.
func (c *Cluster) converged() error {
	var first *server
	for _, s := range c.servers {
		if !s.Running() || s.Paused() {
			continue
		}
		if first == nil {
			first = s
		}
		if err := c.atRest(s, first); err != nil {
			return fmt.Errorf("%s %w", s.name, err)
		}
	}
	return nil
}

func (c *Cluster) atRest(s, reference *server) error {
	switch primary := c.byID[s.self.Primary]; {
	case s.view.Down:
		return errors.New("says that the cluster is down")
	case len(s.self.Owned) > 0 && (!s.isServing() || s.view.Pause != 0):
		return errors.New("does not serve its slots")
	case primary != nil && (s.data.source != primary || !s.self.Synced):
		return fmt.Errorf("is not following %s", primary.name)
	case len(s.view.Members) != len(reference.view.Members):
		return fmt.Errorf("knows %d nodes, and %s knows %d", len(s.view.Members), reference.name, len(reference.view.Members))
	case s.member(reference.view.Self) == nil:
		return fmt.Errorf("does not know %s", reference.name)
	}
	for i, m := range s.view.Members {
		other, theirs := c.byID[m.ID], reference.view.Members[i]
		if m.ID != theirs.ID || m.Version != theirs.Version || !slices.Equal(m.Owned, theirs.Owned) {
			return fmt.Errorf("and %s disagree about %s", reference.name, other.name)
		}
		if up := other.Running() && !other.Paused(); up && (m.Suspected || m.Failed) || !up && !m.Failed {
			return fmt.Errorf("is wrong about the health of %s", other.name)
		}
	}
	return s.checkSeats(reference)
}
