package moves

import (
	"context"
	"time"

	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/journal"
)

// With quorum durability each side of a move is one long request: it begins and
// ends under the same mandate.

// awaitMandate returns nil if the node needs none.
func (s *Service) awaitMandate(ctx context.Context) (*journal.Mandate, error) {
	for deadline := time.Now().Add(maxPause); time.Now().Before(deadline); {
		mandate := s.engine.Mandate()
		if mandate == nil && !s.cluster.View().Self.Quorum || mandate != nil && !mandate.Ended() && !s.engine.Restricted(command.NoMajority) {
			return mandate, nil
		}
		select {
		case <-time.After(recheckPeriod):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return nil, journal.ErrMandateEnded
}

// confirmMandate returns nil once a majority holds all that this node has, and still accepts it.
func (s *Service) confirmMandate(ctx context.Context, mandate *journal.Mandate) error {
	if s.engine.Mandate() != mandate {
		return journal.ErrMandateEnded
	}
	if mandate == nil {
		return nil
	}
	claim := mandate.Claim(false)
	return claim.Await(ctx)
}
