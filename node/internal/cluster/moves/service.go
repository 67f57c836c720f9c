// Package moves is the node's side of atomic slot moves. Package migrate runs
// them, and this one gives it the engine, the files, the replicas and gossip.
// The cluster's sweeper deletes whichever copy is left over.
package moves

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/replication"
	"github.com/slotd/slotd/slots"
)

// recheckPeriod is how often a wait looks whether its reason has gone.
const recheckPeriod = 20 * time.Millisecond

var (
	errStopping = errors.New("the node is shutting down")
	errFlushed  = errors.New("the database was flushed or reloaded")
)

// Service is a migrate.Service on this node.
type Service struct {
	*migrate.Service
	node   *node
	orders orders
}

// node implements migrate.Node, and holds what the other adapters share.
type node struct {
	engine      *engine.Engine
	cluster     *cluster.Cluster
	replication *replication.Service

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	saveDue chan struct{} // the shard's files lack keys that have moved to it

	mu          sync.Mutex
	viewChanged chan struct{} // closed at the next view
}

// New returns a service that must be closed. The cluster is not running yet.
func New(engine *engine.Engine, member *cluster.Cluster, repl *replication.Service) *Service {
	n := &node{engine: engine, cluster: member, replication: repl, viewChanged: make(chan struct{}), saveDue: make(chan struct{}, 1)}
	ctx, stop := context.WithCancelCause(context.Background())
	n.ctx, n.stop = ctx, func() { stop(errStopping) }
	n.running.Go(n.runScheduledSaves)
	var previous *gossip.View
	member.Watch(func(view *gossip.View) {
		n.saveIfSlotsGained(previous, view)
		previous = view
		n.mu.Lock()
		defer n.mu.Unlock()
		close(n.viewChanged)
		n.viewChanged = make(chan struct{})
	})
	return &Service{Service: migrate.New(decider{n}, n, files{n}, engine.Log), node: n}
}

// Close abandons the moves as a crash would, and waits for their goroutines.
func (s *Service) Close() {
	s.node.stop()
	s.Service.Close()
	s.node.running.Wait()
}

func (n *node) CountKeys(set slots.Set) (keys int64) {
	for slot := range set.All() {
		keys += int64(n.engine.Store.SlotLen(slot))
	}
	return keys
}

func (n *node) HasLeftovers(set slots.Set) bool { return n.cluster.HasLeftoverKeys(set) }

// isIntact reports whether no database has been replaced since the store's count was
// exchanges, and no reload is about to replace one. It is called from a command.
func (n *node) isIntact(exchanges uint64) bool {
	return n.engine.Store.Exchanges() == exchanges && !n.cluster.Files.Reloading()
}

// awaitView returns the first view that satisfies a condition.
func (n *node) awaitView(ctx context.Context, holds func(*gossip.View) bool) (*gossip.View, error) {
	for {
		n.mu.Lock()
		changed := n.viewChanged
		n.mu.Unlock()
		if view := n.cluster.View(); holds(view) {
			return view, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}
