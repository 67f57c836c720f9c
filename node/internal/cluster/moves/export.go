package moves

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// retryDelay is the mean wait of a move whose turn has not come.
const retryDelay = 20 * time.Millisecond

// export is the source's side of a move.
type export struct {
	*job
	resume func()    // lifts the pause
	db     *store.DB // that the snapshot is of
}

func (e *export) run(ctx context.Context) {
	failure := e.begin(ctx)
	if failure == nil {
		failure = e.transfer(ctx)
	}
	if failure == nil {
		e.enter(Committing)
		failure = context.Cause(ctx)
	}
	if failure == nil {
		failure = e.cede()
	}
	if e.ctx.Err() != nil {
		return
	}
	// A request that cannot be stored now is stored later, so the view still decides.
	commit := failure == nil
	failure = cmp.Or(failure, e.cluster.Agent.DecideMove(e.id, commit))
	e.cluster.Settle()
	moved, err := e.awaitOutcome()
	if err != nil {
		return
	}
	e.resume()
	e.finish(moved && commit, failure) // the slots may have got there another way
}

// cede makes flushes wait with the slots' requests, unless one has come first.
func (e *export) cede() (err error) {
	worker := e.engine.NewWorker()
	defer worker.Close()
	worker.Do(0, func(c *engine.Call) {
		if !e.isIntact(c, e.db) {
			err = errFlushed
			return
		}
		done, resume := e.cluster.Cede(), e.resume
		e.resume = func() {
			done()
			resume()
		}
	})
	return err
}

// begin waits for the move's turn, and for the voters to store it.
func (e *export) begin(ctx context.Context) error {
	set := e.slots()
	for ctx.Err() == nil {
		proposed, err := e.cluster.Agent.BeginMove(e.id, &set, e.report.TargetID)
		if err != nil {
			return err
		}
		if proposed {
			e.cluster.Settle()
			view, err := e.await(ctx, func(view *gossip.View) bool {
				move := findMove(view, e.id)
				return move == nil || move.Stage != gossip.MoveProposed
			})
			if err != nil {
				return err
			}
			if e.checkCopying(view) == nil {
				return nil
			}
		}
		select {
		case <-time.After(rand.N(2 * retryDelay)):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

func (e *export) checkCopying(view *gossip.View) error {
	if move := findMove(view, e.id); move == nil || move.Stage != gossip.MoveCopying || !view.Self.IsPrimary() {
		return errAborted
	}
	return nil
}

// transfer returns nil once the slots are paused and the target holds their keys.
func (e *export) transfer(ctx context.Context) (err error) {
	ctx, cancel := e.cancelWhen(ctx, e.checkCopying)
	defer func() {
		if err != nil {
			err = cmp.Or(context.Cause(ctx), err)
		}
		cancel(nil)
	}()
	mandate, err := e.awaitMandate(ctx)
	if err != nil {
		return err
	}
	e.enter(Connecting)
	keys := e.countKeys()
	e.update(func(r *Report) { r.KeysTotal = keys })
	out, err := e.connect(ctx, cancel)
	if err != nil {
		return fmt.Errorf("cannot connect to the target: %w", err)
	}
	defer out.close()
	if err := out.confirm(ctx, nil, question{}); err != nil {
		return err
	}
	tail, err := e.sendSnapshot(ctx, out)
	if err != nil {
		return err
	}
	defer tail.reader.Close()

	e.enter(Streaming)
	if err := e.pause(ctx, out, tail); err != nil {
		return err
	}
	// Otherwise the shard's real primary may have writes that the target has not been sent.
	return e.confirmMandate(ctx, mandate)
}

// sendSnapshot queues the slots' keys, and returns what follows them.
func (e *export) sendSnapshot(ctx context.Context, out *link) (*tail, error) {
	t := &tail{engine: e.engine, slots: e.slots()}
	var keys int64
	var readerErr error
	taken, err := snapshot.TakeSlots(ctx, e.engine, t.slots, func(snapshot.Aux) {
		keys, e.db = e.countKeys(), e.engine.Store.DB(0)
		limit := e.engine.Config.Get().ClientOutputBufferLimit.Replica.Hard
		t.reader, readerErr = e.engine.Journal.NewReader(e.engine.Journal.End(), limit)
	})
	if err != nil {
		return nil, err
	}
	defer taken.Close()
	if readerErr != nil {
		return nil, readerErr
	}
	e.update(func(r *Report) { r.KeysTotal = keys })
	e.enter(Snapshotting)
	out.keysQueued = taken.KeysWritten
	defer func() { out.keysQueued = nil }()
	if err := taken.WriteCommands(ctx, out); err != nil {
		t.reader.Close()
		return nil, err
	}
	return t, nil
}
