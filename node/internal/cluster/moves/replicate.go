package moves

import (
	"context"
	"fmt"
	"time"

	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/engine"
)

func (t *target) Replicate(ctx context.Context, final bool) (err error) {
	if err := t.awaitWholeRoster(ctx); err != nil {
		return err
	}
	if err := t.ConfirmLeadership(ctx); err != nil {
		return err
	}
	t.replicated = persistRequest{}
	intact := true
	for first := true; ; first = false {
		t.player.Worker.Do(0, func(*engine.Call) {
			if intact = t.isIntact(t.exchanges); intact && final {
				t.cluster.ProtectFromFlush(t.moveID)
			}
			if first {
				t.replicated.end = t.engine.Journal.End()
			}
			t.replication.RequestAcks(t.replicated.end)
		})
		if !intact {
			return errFlushed
		}
		// In a quorum, a successor has whatever a majority has.
		if t.term != nil && t.cluster.Quorum.Status().Mode == quorum.Quorum {
			t.replicated.optional = runningReplicas(t.cluster.View())
			return nil
		}
		if t.replicated.required, err = t.electableReplicas(); err != nil {
			return err
		}
		err = t.awaitRequiredReplicas(ctx)
		// Without a lease, one of those replicas may have taken over already.
		if err == nil && (len(t.cluster.View().Self.Slots) == 0 || t.cluster.Agent.Leased(time.Now())) {
			return nil
		}
		if ctx.Err() != nil || err == nil && t.sleep(ctx) != nil {
			return context.Cause(ctx)
		}
	}
}

// awaitWholeRoster keeps a shard from taking its first slot while some node of it
// is not on its roster. A primary without slots starts a new roster by itself, and
// nodes that have not heard of that could still form a majority of the old one.
func (t *target) awaitWholeRoster(ctx context.Context) error {
	for len(t.cluster.View().Self.Slots) == 0 && t.cluster.Quorum.Status().Mode == quorum.Quorum {
		switch n := t.cluster.Quorum.Outsider(); {
		case n == nil:
			return nil
		case n.Failed || n.Suspected:
			return fmt.Errorf("the target's replica %s is down and not on its roster: bring it back, or CLUSTER FORGET it", n.ID)
		}
		if err := t.sleep(ctx); err != nil {
			return err
		}
	}
	return nil
}

// electableReplicas returns the IDs of the replicas that could be elected. One that
// has failed could too, once it is back, and would then lack every moved key.
func (t *target) electableReplicas() (ids []string, _ error) {
	view := t.cluster.View()
	for _, n := range view.Nodes {
		switch {
		case n.ShardID != view.Self.ShardID || n.IsPrimary() || !n.Synced:
		case n.Failed:
			return nil, fmt.Errorf("the target's replica %s has failed: bring it back, or CLUSTER FORGET it", n.ID)
		default:
			ids = append(ids, n.ID)
		}
	}
	return ids, nil
}

// awaitRequiredReplicas gives up after a moment, as the electable replicas may change.
func (t *target) awaitRequiredReplicas(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, recheckPeriod)
	defer cancel()
	return t.replication.AwaitMembers(ctx, t.replicated.end, t.replicated.required)
}
