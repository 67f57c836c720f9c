// Package moves carries the keys of an atomic move from one primary to another.
//
// The source sends a snapshot of the slots, as commands, and then what the
// journal says of them. When the target has saved them and nearly caught up the
// source pauses the slots, sends the rest, and waits until the target and its replicas hold
// it all. Only then does it ask gossip to commit. Who owns the slots is gossip's
// decision alone: this package reads the outcome from the view, and the
// cluster's sweeper drops whichever copy is left over.
package moves

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/replication"
)

const (
	// MaxActive limits the moves that a node has running or queued.
	MaxActive = 1000
	// maxEnded limits the moves that are remembered after their end.
	maxEnded = 1000
)

// ErrTooMany refuses moves beyond MaxActive.
var ErrTooMany = errors.New("Too many slot migrations are in progress")

var errStopping = errors.New("the node is shutting down")

// Service runs a node's side of its moves.
type Service struct {
	engine      *engine.Engine
	cluster     *cluster.Cluster
	replication *replication.Service

	ctx     context.Context
	stop    context.CancelCauseFunc
	running sync.WaitGroup
	gained  chan struct{} // the shard's files lack keys that have moved to it

	mu      sync.Mutex
	jobs    []*job        // oldest first
	changed chan struct{} // closed at the next view
	onStep  func(context.Context, State)
}

// New returns a service that must be closed. The cluster is not running yet.
func New(engine *engine.Engine, member *cluster.Cluster, repl *replication.Service) *Service {
	s := &Service{engine: engine, cluster: member, replication: repl, changed: make(chan struct{}), gained: make(chan struct{}, 1)}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	s.running.Go(s.storeGains)
	var previous *gossip.View
	member.Watch(func(view *gossip.View) {
		s.noteGains(previous, view)
		previous = view
		s.mu.Lock()
		defer s.mu.Unlock()
		close(s.changed)
		s.changed = make(chan struct{})
	})
	return s
}

// OnStep has each move call hook as it enters a state, and wait for it. Tests
// strike from there. The context ends when the node stops.
func (s *Service) OnStep(hook func(context.Context, State)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onStep = hook
}

// Close abandons the moves as a crash would, and waits for their goroutines.
func (s *Service) Close() {
	s.mu.Lock()
	s.stop(errStopping)
	s.mu.Unlock()
	s.running.Wait()
}

// await returns the first view that satisfies a condition.
func (s *Service) await(ctx context.Context, holds func(*gossip.View) bool) (*gossip.View, error) {
	for {
		s.mu.Lock()
		changed := s.changed
		s.mu.Unlock()
		if view := s.cluster.View(); holds(view) {
			return view, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// cancelWhen returns a context that ends with the first error that check finds
// in a view. The caller must cancel it.
func (s *Service) cancelWhen(ctx context.Context, check func(*gossip.View) error) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	s.running.Go(func() {
		if view, err := s.await(ctx, func(view *gossip.View) bool { return check(view) != nil }); err == nil {
			cancel(check(view))
		}
	})
	return ctx, cancel
}

func findMove(view *gossip.View, id string) *gossip.Move {
	if i := slices.IndexFunc(view.Moves, func(move gossip.Move) bool { return move.ID == id }); i >= 0 {
		return &view.Moves[i]
	}
	return nil
}
