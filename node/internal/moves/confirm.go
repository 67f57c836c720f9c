package moves

import (
	"context"
	"fmt"
	"time"

	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/journal"
	"github.com/slotd/slotd/node/internal/quorum"
	"github.com/slotd/slotd/node/internal/replication"
)

// awaitDurable returns once the keys would survive this node: its AOF has synced
// them, and every replica that could succeed it has them. In a quorum, a
// successor has whatever a majority has.
func (a *applier) awaitDurable(ctx context.Context) error {
	if err := a.awaitWholeRoster(ctx); err != nil {
		return err
	}
	if err := a.confirmMandate(ctx, a.mandate); err != nil {
		return err
	}
	var end journal.Position
	intact := true
	for first := true; ; first = false {
		a.worker.Do(0, func(c *command.Call) {
			if intact = c.DB() == a.db; first {
				end = a.engine.Journal.End()
			}
			a.replication.RequestAcks(end)
		})
		if !intact {
			return errFlushed
		}
		if a.mandate != nil && a.cluster.Quorum.Status().Mode == quorum.Quorum {
			return nil
		}
		heirs, err := a.heirs()
		if err != nil {
			return err
		}
		err = a.awaitCopies(ctx, end, heirs)
		// Without a lease, one of those replicas may have taken over already.
		if err == nil && (len(a.cluster.View().Self.Slots) == 0 || a.cluster.Agent.Leased(time.Now())) {
			return nil
		}
		if ctx.Err() != nil || err == nil && a.sleep(ctx) != nil {
			return context.Cause(ctx)
		}
	}
}

// heirs returns the IDs of the replicas that could be elected. One that has
// failed could too, once it is back, and would then lack every moved key.
func (a *applier) heirs() (ids []string, _ error) {
	view := a.cluster.View()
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

// awaitCopies gives up after a moment, as the heirs and the settings may change.
func (a *applier) awaitCopies(ctx context.Context, end journal.Position, heirs []string) error {
	ctx, cancel := context.WithTimeout(ctx, recheckPeriod)
	defer cancel()
	if a.engine.Config.Get().AppendOnly {
		if _, err := a.replication.AwaitCopies(ctx, end, replication.Copies{Local: 1}); err != nil {
			return err
		}
	}
	return a.replication.AwaitMembers(ctx, end, heirs)
}
