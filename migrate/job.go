package migrate

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/slotd/slotd/slots"
)

// cleanUpPoll is how often a move looks whether the copy that has lost is gone.
const cleanUpPoll = 2 * time.Millisecond

// job is what the two sides of a move have in common.
type job struct {
	*Service
	move   Move
	cancel context.CancelCauseFunc // nil for an import
	report Report                  // guarded by the service's lock, apart from what never changes
}

func (j *job) slots() slots.Set { return slots.SetOf(j.move.Slots...) }

func (j *job) countKeys() int64 { return j.node.CountKeys(j.slots()) }

// update runs change under the service's lock.
func (j *job) update(change func(*Report)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	change(&j.report)
}

func (j *job) enter(state State) {
	j.update(func(r *Report) {
		if r.State == Paused || r.State == Committing {
			r.PausedFor += time.Since(r.Updated)
		}
		r.State, r.Updated = state, time.Now()
	})
	j.log.DebugContext(j.ctx, "a slot move changes state", "move", j.move.ID, "state", state)
}

// whileCopying returns a context that ends when this side may no longer copy keys.
// The caller must cancel it.
func (j *job) whileCopying(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	j.running.Go(func() { cancel(j.cluster.Watch(ctx, j.move, j.report.Operation)) })
	return ctx, cancel
}

// finish waits for the copy that has lost to be deleted, and records the outcome.
func (j *job) finish(moved bool, cause error) {
	j.enter(CleaningUp)
	set := j.slots()
	// A node that stops has nobody left to tell.
	for j.node.HasLeftovers(set) && j.ctx.Err() == nil {
		time.Sleep(cleanUpPoll)
	}
	log := j.log.With("move", j.move.ID, "operation", j.report.Operation, "slots", set.Len())
	if moved {
		j.update(func(r *Report) { r.KeysDone, r.BytesTotal = r.KeysTotal, r.BytesDone })
		log.Info("slots moved", "took", time.Since(j.report.Created))
		j.enter(Succeeded)
		return
	}
	cause = cmp.Or(cause, ErrAborted)
	j.update(func(r *Report) { r.Message, r.BytesQueued = cause.Error(), r.BytesDone })
	log.Warn("slots not moved", "cause", cause)
	if errors.Is(cause, errCancelled) {
		j.enter(Cancelled)
	} else {
		j.enter(Failed)
	}
}
