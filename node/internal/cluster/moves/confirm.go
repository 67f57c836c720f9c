package moves

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/engine"
)

// waitPeriod is how often a target that is storing the keys says so.
const waitPeriod = 100 * time.Millisecond

// oldQuestion guesses what a source of version 1 means. Its second question
// follows the snapshot, and any later one may be its last.
func (a *applier) oldQuestion() question {
	return question{save: a.questions == 1, final: a.questions > 1}
}

// answer confirms that the keys would survive this node: every replica that could
// succeed it has them, and so do the files that the question asks about. Those can
// take long, so the stream goes on meanwhile.
func (a *applier) answer(ctx context.Context, q question) error {
	a.answering.Wait()
	a.questions++
	a.unsaved = a.unsaved && !q.save
	order, err := a.awaitCopies(ctx, q)
	if err != nil {
		return err
	}
	a.answering.Go(func() {
		var err error
		if q.save || q.final {
			err = a.storeAloud(ctx, order)
		}
		if err == nil {
			_, err = io.WriteString(a.socket, "+OK\r\n")
		}
		if err != nil {
			a.fail(err)
		}
	})
	return nil
}

// storeAloud keeps the source from taking a long save for a stalled link.
func (a *applier) storeAloud(ctx context.Context, order storeOrder) error {
	stored := make(chan error, 1)
	go func() { stored <- a.storer.store(ctx, order) }()
	for {
		select {
		case err := <-stored:
			return err
		case <-time.After(waitPeriod):
			if a.version > 1 {
				_, _ = io.WriteString(a.socket, "+WAIT\r\n") // the reader meets any failure too
			}
		}
	}
}

// awaitCopies returns once the replicas have the keys in memory, with the order that
// puts them on disk. In a quorum, a successor has whatever a majority has.
func (a *applier) awaitCopies(ctx context.Context, q question) (order storeOrder, err error) {
	if err := a.awaitWholeRoster(ctx); err != nil {
		return order, err
	}
	if err := a.confirmMandate(ctx, a.mandate); err != nil {
		return order, err
	}
	order.save = q.save
	intact := true
	for first := true; ; first = false {
		a.worker.Do(0, func(c *engine.Call) {
			if intact = a.isIntact(c, a.db); intact && q.final {
				a.cluster.Promise(a.id)
			}
			if first {
				order.end = a.engine.Journal.End()
			}
			a.replication.RequestAcks(order.end)
		})
		if !intact {
			return order, errFlushed
		}
		if a.mandate != nil && a.cluster.Quorum.Status().Mode == quorum.Quorum {
			if q.save {
				order.others = replicasOf(a.cluster.View())
			}
			return order, nil
		}
		if order.heirs, err = a.heirs(); err != nil {
			return order, err
		}
		err = a.awaitHeirs(ctx, order)
		// Without a lease, one of those replicas may have taken over already.
		if err == nil && (len(a.cluster.View().Self.Slots) == 0 || a.cluster.Agent.Leased(time.Now())) {
			return order, nil
		}
		if ctx.Err() != nil || err == nil && a.sleep(ctx) != nil {
			return order, context.Cause(ctx)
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

// awaitHeirs gives up after a moment, as the heirs may change.
func (a *applier) awaitHeirs(ctx context.Context, order storeOrder) error {
	ctx, cancel := context.WithTimeout(ctx, recheckPeriod)
	defer cancel()
	return a.replication.AwaitMembers(ctx, order.end, order.heirs)
}
