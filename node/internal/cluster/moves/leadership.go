package moves

import (
	"context"
	"time"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// leadershipTimeout is how long a move waits for a majority to accept this node.
const leadershipTimeout = 5 * time.Second

// leadership is the term in which a side of a move began. With quorum durability
// each side is one long request, which must end in that term.
type leadership struct {
	of   *engine.Engine
	term *journal.Leadership // nil without quorum durability
}

func (n *node) awaitLeadership(ctx context.Context) (leadership, error) {
	for deadline := time.Now().Add(leadershipTimeout); time.Now().Before(deadline); {
		term := n.engine.Leadership()
		if term == nil && !n.cluster.View().Self.Quorum || term != nil && !term.Ended() && !n.engine.Restricted(engine.NoMajority) {
			return leadership{n.engine, term}, nil
		}
		select {
		case <-time.After(recheckPeriod):
		case <-ctx.Done():
			return leadership{}, context.Cause(ctx)
		}
	}
	return leadership{}, journal.ErrLeadershipEnded
}

// ConfirmLeadership returns nil once a majority holds all that this node has, and still accepts it.
func (l leadership) ConfirmLeadership(ctx context.Context) error {
	if l.of.Leadership() != l.term {
		return journal.ErrLeadershipEnded
	}
	if l.term == nil {
		return nil
	}
	claim := l.term.Claim(false)
	return claim.Await(ctx)
}
