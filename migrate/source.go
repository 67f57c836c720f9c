package migrate

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/slotd/slotd/internal/syncslots"
)

// retryDelay is the mean wait of a move whose turn has not come.
const retryDelay = 20 * time.Millisecond

// exporter is the source's side of a move.
type exporter struct {
	*job
	source Source
	link   *link
	// Both last until the outcome is known. Otherwise a write or a flush could be
	// acknowledged here and missing from the slots' new owner.
	resumeRequests, releaseFlushes func()
}

// export runs a move from this node, and asks for an abort if ctx ends in time.
func (j *job) export(ctx context.Context) {
	e := &exporter{job: j, resumeRequests: func() {}, releaseFlushes: func() {}}
	failure := e.prepare(ctx)
	if e.ctx.Err() != nil {
		return
	}
	commit := failure == nil
	failure = cmp.Or(failure, e.cluster.Decide(e.move, commit))
	moved, err := e.cluster.AwaitOutcome(e.ctx, e.move)
	if err != nil {
		return
	}
	e.releaseFlushes()
	e.resumeRequests()
	e.finish(moved && commit, failure) // the slots may have got there another way
}

// prepare returns nil if the move may commit.
func (e *exporter) prepare(ctx context.Context) error {
	if err := e.propose(ctx); err != nil {
		return err
	}
	if err := e.transfer(ctx); err != nil {
		return err
	}
	if e.enter(Committing); ctx.Err() != nil {
		return context.Cause(ctx)
	}
	release, err := e.source.HoldFlushes()
	if err == nil {
		e.releaseFlushes = release
	}
	return err
}

// propose waits for the move's turn, and for the voters to store it.
func (e *exporter) propose(ctx context.Context) error {
	for ctx.Err() == nil {
		if stored, err := e.cluster.Propose(ctx, e.move); stored || err != nil {
			return err
		}
		select {
		case <-time.After(rand.N(2 * retryDelay)):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// transfer returns nil once the slots are paused and the target holds their keys.
func (e *exporter) transfer(ctx context.Context) (err error) {
	ctx, cancel := e.whileCopying(ctx)
	defer func() {
		if err != nil {
			err = cmp.Or(context.Cause(ctx), err)
		}
		cancel(nil)
	}()
	if e.source, err = e.node.OpenSource(ctx, e.move); err != nil {
		return err
	}
	e.enter(Connecting)
	keys := e.countKeys()
	e.update(func(r *Report) { r.KeysTotal = keys })
	if e.link, err = e.connect(ctx, cancel); err != nil {
		return fmt.Errorf("cannot connect to the target: %w", err)
	}
	defer e.link.close()
	// The snapshot costs the node memory, so it starts only once the target is ready.
	if err := e.link.awaitAck(ctx, syncslots.AckRequest{}); err != nil {
		return err
	}
	snapshot, tail, err := e.source.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer tail.Close()
	if err := e.sendSnapshot(ctx, snapshot); err != nil {
		return err
	}

	e.link.tail = tail
	e.enter(Streaming)
	if err := e.pause(ctx); err != nil {
		return err
	}
	// Otherwise the shard's real primary may have writes that the target has not been sent.
	return e.source.ConfirmLeadership(ctx)
}

func (e *exporter) sendSnapshot(ctx context.Context, snapshot Snapshot) error {
	defer snapshot.Close()
	e.update(func(r *Report) { r.KeysTotal = snapshot.Keys() })
	e.enter(Snapshotting)
	e.link.snapshot = snapshot
	defer func() { e.link.snapshot = nil }()
	return snapshot.WriteCommands(ctx, e.link)
}
