package moves

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/data/journal"
)

// Any member of a shard may be the one whose files it restarts from. So keys that
// have come from another shard count as stored only once all of them have them.

// storeOrder has the files of a shard hold its journal up to a position.
type storeOrder struct {
	end journal.Position
	// save says that members without an AOF take part, by saving a snapshot.
	save bool
	// heirs are the replicas that must. Of the others, those that can are waited for.
	heirs, others []string
}

// storer carries out a primary's orders, one at a time. It must be closed.
type storer struct {
	*Service
	replicas map[string]*replicaLink // by ID
}

// replicaLink stays open between orders, which keeps a handshake out of the pause.
type replicaLink struct {
	*peer // nil until it is needed, and after a failure
}

func (s *Service) newStorer() *storer { return &storer{s, map[string]*replicaLink{}} }

func (s *storer) close() {
	for _, link := range s.replicas {
		if link.peer != nil {
			link.close()
		}
	}
}

func (s *storer) store(ctx context.Context, order storeOrder) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var asking sync.WaitGroup
	ask := func(id string, required bool) {
		link := cmp.Or(s.replicas[id], new(replicaLink))
		s.replicas[id] = link
		asking.Go(func() {
			switch err := s.askReplica(ctx, id, link, order, required); {
			case err == nil || errors.Is(err, errOldPeer) || ctx.Err() != nil:
			case required:
				fail(fmt.Errorf("the target's replica %s cannot store the keys: %w", id, err))
			default:
				s.engine.Log.Warn("a replica's files may lack keys that have moved here", "replica", id, "error", err)
			}
		})
	}
	for _, id := range order.heirs {
		ask(id, true)
	}
	for _, id := range order.others {
		ask(id, false)
	}
	if err := s.storeHere(ctx, order.save); err != nil {
		fail(fmt.Errorf("the target cannot store the keys: %w", err))
	}
	asking.Wait()
	return context.Cause(ctx)
}

func (s *storer) askReplica(ctx context.Context, id string, link *replicaLink, order storeOrder, required bool) (err error) {
	errDown := errors.New("it has failed: bring it back, or CLUSTER FORGET it")
	ctx, cancel := s.cancelWhen(ctx, func(view *gossip.View) error {
		if n := view.Node(id); n == nil || n.Failed || n.Suspected && !required {
			return errDown
		}
		return nil
	})
	defer cancel(nil)
	view, depth := s.cluster.View(), "SYNC"
	if order.save {
		depth = "SAVE"
	}
	n := view.Node(id)
	if n == nil {
		return errDown
	}
	// A replica may have closed a link while it was idle.
	for reused := link.peer != nil; ; reused = false {
		if !reused {
			if link.peer, err = s.dial(ctx, n); err != nil {
				return err
			}
		}
		_, err = link.ask(ctx, 0, "CLUSTER", "SYNCSLOTS", "STORE", view.Self.ID, strconv.FormatInt(int64(order.end), 10), depth)
		if err == nil || errors.Is(err, errOldPeer) {
			return err
		}
		link.close()
		if link.peer = nil; !reused || ctx.Err() != nil {
			return err
		}
	}
}

func (s *Service) storeHere(ctx context.Context, save bool) error {
	if files := s.cluster.Files; save {
		return files.Secure(ctx, files.Checkpoint())
	}
	return s.cluster.Files.SecureAOF(ctx)
}

// Store is a replica's part in an order. It returns once the node's files hold
// its primary's journal up to offset.
func (s *Service) Store(primaryID string, offset int64, save bool) error {
	if !s.cluster.Files.Persists() {
		return nil
	}
	for deadline := time.Now().Add(maxPause); ; time.Sleep(time.Millisecond) {
		switch status := s.replication.Status(); {
		case s.ctx.Err() != nil:
			return errStopping
		case s.cluster.View().Self.PrimaryID == primaryID && status.LinkUp && status.Offset >= offset:
			return s.storeHere(s.ctx, save)
		case time.Now().After(deadline):
			return errors.New("this node has not copied that primary so far")
		}
	}
}

// replicasOf returns the IDs of a primary's replicas that have data and seem to be running.
func replicasOf(view *gossip.View) (ids []string) {
	for _, n := range view.Nodes {
		if n.PrimaryID == view.Self.ID && n.Synced && !n.Suspected && !n.Failed {
			ids = append(ids, n.ID)
		}
	}
	return ids
}
