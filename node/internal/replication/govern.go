package replication

import (
	"errors"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/engine"
)

// minGovernedBacklogBytes lets a member that is a little behind resume after a
// failover, since the shard can take no write until it has caught up.
const minGovernedBacklogBytes = 16 << 20

const errWrongTicket = engine.Error("LOADING this node does not lead its shard in that ballot")

var errRuleChanged = errors.New("this node's ballot has changed, so the replica must reconnect")

// Rule limits what may change a node's data, whatever its role. The zero Rule sets no limit.
type Rule struct {
	Governed bool
	// Ticket names a primary's spell of leadership. A governed replica copies
	// only a primary that leads under the same one, and nobody while it has none.
	Ticket string
	// Leads lets a governed primary take writes.
	Leads bool
}

func (r Rule) permitsWrites() bool  { return !r.Governed || r.Leads }
func (r Rule) permitsCopying() bool { return !r.Governed || r.Ticket != "" && !r.Leads }

// Govern imposes a rule. It closes the gate, and returns once nothing that the
// rule forbids can reach the journal.
func (s *Service) Govern(rule Rule) {
	s.exclusively(func(c *engine.Call) {
		old := s.Status()
		s.locked(func() {
			s.rule = rule
			s.dropReplicasLocked(errRuleChanged)
			if s.link != nil {
				s.link.stopLocked()
				s.link = s.startLinkLocked(s.link.primary)
			}
			s.reviseRoleLocked()
			if rule.Leads && !s.history.tracked {
				s.startHistoryLocked(history{id: randomID(), tracked: true})
			}
			s.sizeBacklogLocked()
		})
		if s.recordRole(); old.LinkUp {
			s.announceLinkChange()
		}
	})
}

// checkTicketLocked refuses a replica that may not copy this node now.
func (s *Service) checkTicketLocked(ticket string) error {
	if ticket != "" && (ticket != s.rule.Ticket || s.standsBy) || s.link == nil && s.standsBy {
		return errWrongTicket
	}
	return nil
}

// Hasten sends a cluster member whatever it has yet to be sent, without the usual wait for more.
func (s *Service) Hasten(nodeID string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.replicas {
		if r.NodeID == nodeID {
			doorbell.Ring(r.urgent)
		}
	}
}
