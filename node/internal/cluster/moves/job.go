package moves

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// cleanUpPoll is how often a move looks whether the copy that has lost is gone.
const cleanUpPoll = 2 * time.Millisecond

// Operation is a node's side of a move.
type Operation string

// The operations.
const (
	Exporting Operation = "EXPORT"
	Importing Operation = "IMPORT"
)

// State is how far a move has come.
type State string

// The states, in order. A target is Receiving from Snapshotting to Committing.
const (
	Queued       State = "queued"
	Connecting   State = "connecting"
	Snapshotting State = "snapshotting"
	Streaming    State = "streaming"
	Paused       State = "paused"
	Committing   State = "committing"
	Receiving    State = "receiving"
	CleaningUp   State = "cleaning-up"
	Succeeded    State = "success"
	Failed       State = "failed"
	Cancelled    State = "cancelled"
)

func (s State) isFinal() bool { return s == Succeeded || s == Failed || s == Cancelled }

var (
	errCancelled = errors.New("cancelled by CLUSTER CANCELSLOTMIGRATIONS")
	errAborted   = errors.New("the cluster aborted the move, as one side failed, restarted or changed its role or slots")
)

// Report describes a move. The totals are estimates until it ends.
type Report struct {
	ID                      string
	Operation               Operation
	Slots                   []slots.Range
	SourceID, TargetID      string
	Created, Updated, Heard time.Time
	State                   State
	Message                 string

	KeysDone, KeysTotal                int64
	BytesDone, BytesQueued, BytesTotal int64
}

// job is one side of one move.
type job struct {
	*Service
	id          string
	targetShard string
	cancel      context.CancelCauseFunc // nil for an import
	unsaved     bool                    // an import has had writes since it was asked to save
	report      Report                  // guarded by the service's lock, apart from what never changes
}

// Reports describes the moves since the node started, newest first.
func (s *Service) Reports() []Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	reports := make([]Report, 0, len(s.jobs))
	for _, j := range slices.Backward(s.jobs) {
		reports = append(reports, j.report)
	}
	return reports
}

func (s *Service) addLocked(report Report, targetShard string) *job {
	now := time.Now()
	report.Created, report.Updated, report.Heard = now, now, now
	j := &job{Service: s, id: report.ID, targetShard: targetShard, report: report}
	excess := len(s.jobs) - len(s.activeLocked()) - maxEnded
	s.jobs = append(slices.DeleteFunc(s.jobs, func(old *job) bool {
		if excess > 0 && old.report.State.isFinal() {
			excess--
			return true
		}
		return false
	}), j)
	return j
}

func (s *Service) activeLocked() []*job {
	return slices.DeleteFunc(slices.Clone(s.jobs), func(j *job) bool { return j.report.State.isFinal() })
}

func (j *job) update(change func(*Report)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	change(&j.report)
}

func (j *job) enter(state State) {
	var hook func(context.Context, State)
	j.update(func(r *Report) { r.State, r.Updated, hook = state, time.Now(), j.onStep })
	if hook != nil {
		hook(j.ctx, state)
	}
}

func (j *job) slots() slots.Set { return slots.SetOf(j.report.Slots...) }

func (j *job) countKeys() (keys int64) {
	set, db := j.slots(), j.engine.Store.DB(0)
	for slot := range set.All() {
		keys += int64(db.SlotLen(slot))
	}
	return keys
}

// isIntact reports whether db is still the node's database, and no reload is about to replace it.
func (j *job) isIntact(c *engine.Call, db *store.DB) bool {
	return c.DB() == db && !j.cluster.Files.Reloading()
}

// awaitOutcome waits until the move has left the view, and reports whether it
// gave the slots to the target.
func (j *job) awaitOutcome() (moved bool, _ error) {
	view, err := j.await(j.ctx, func(view *gossip.View) bool { return findMove(view, j.id) == nil })
	if err != nil {
		return false, err
	}
	owner := view.Owner(j.report.Slots[0].First)
	return owner != nil && owner.ShardID == j.targetShard, nil
}

// finish waits for the copy that has lost to be dropped, and records the outcome.
func (j *job) finish(moved bool, cause error) {
	j.enter(CleaningUp)
	set := j.slots()
	// A node that stops has nobody left to tell.
	for j.cluster.HasLeftoverKeys(set) && j.ctx.Err() == nil {
		time.Sleep(cleanUpPoll)
	}
	log := j.engine.Log.With("move", j.id, "operation", j.report.Operation, "slots", set.Len())
	if moved {
		j.update(func(r *Report) { r.KeysDone, r.BytesTotal = r.KeysTotal, r.BytesDone })
		log.Info("slots moved", "took", time.Since(j.report.Created))
		j.enter(Succeeded)
		return
	}
	cause = cmp.Or(cause, errAborted)
	j.update(func(r *Report) { r.Message, r.BytesQueued = cause.Error(), r.BytesDone })
	log.Warn("slots not moved", "cause", cause)
	if errors.Is(cause, errCancelled) {
		j.enter(Cancelled)
	} else {
		j.enter(Failed)
	}
}
