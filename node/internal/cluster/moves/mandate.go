package moves

import (
	"context"
	"fmt"
	"time"

	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// With quorum durability each side of a move is one long request: it begins and
// ends under the same mandate.

// awaitMandate returns nil if the node needs none.
func (s *Service) awaitMandate(ctx context.Context) (*journal.Leadership, error) {
	for deadline := time.Now().Add(maxPause); time.Now().Before(deadline); {
		mandate := s.engine.Leadership()
		if mandate == nil && !s.cluster.View().Self.Quorum || mandate != nil && !mandate.Ended() && !s.engine.Restricted(engine.NoMajority) {
			return mandate, nil
		}
		select {
		case <-time.After(recheckPeriod):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return nil, journal.ErrLeadershipEnded
}

// confirmMandate returns nil once a majority holds all that this node has, and still accepts it.
func (s *Service) confirmMandate(ctx context.Context, mandate *journal.Leadership) error {
	if s.engine.Leadership() != mandate {
		return journal.ErrLeadershipEnded
	}
	if mandate == nil {
		return nil
	}
	claim := mandate.Claim(false)
	return claim.Await(ctx)
}

// awaitWholeRoster keeps a shard from taking its first slot while some node of it
// is not on its roster. A primary without slots starts a new roster by itself, and
// nodes that have not heard of that could still form a majority of the old one.
func (a *applier) awaitWholeRoster(ctx context.Context) error {
	for len(a.cluster.View().Self.Slots) == 0 && a.cluster.Quorum.Status().Mode == quorum.Quorum {
		switch n := a.cluster.Quorum.Outsider(); {
		case n == nil:
			return nil
		case n.Failed || n.Suspected:
			return fmt.Errorf("the target's replica %s is down and not on its roster: bring it back, or CLUSTER FORGET it", n.ID)
		}
		if err := a.sleep(ctx); err != nil {
			return err
		}
	}
	return nil
}
