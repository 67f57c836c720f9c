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
	"github.com/slotd/slotd/internal/syncslots"
	"github.com/slotd/slotd/node/internal/data/journal"
)

// Any member of a shard may be the one whose files it restarts from. So keys that
// have come from another shard count as persisted only once all of them have them.

// catchUpTimeout is how long a replica waits for the writes that it is asked to persist.
const catchUpTimeout = 5 * time.Second

// persistRequest has the files of a shard hold its journal up to a position.
type persistRequest struct {
	end journal.Position
	// save says that members without an AOF take part, by saving a snapshot.
	save bool
	// Both are IDs of replicas. An optional one is waited for, but may fail.
	required, optional []string
}

func (t *target) Persist(ctx context.Context, save bool) error {
	request := t.replicated
	if request.save = save; !save {
		request.optional = nil // the pause waits for none but those that it must
	}
	return t.persister.persist(ctx, request)
}

// persister carries out a primary's requests, one at a time. It must be closed.
type persister struct {
	*node
	replicas map[string]*replicaLink // by ID
}

// replicaLink stays open between requests, which keeps a handshake out of the pause.
type replicaLink struct {
	peer *syncslots.Peer // nil until it is needed, and after a failure
}

func (n *node) newPersister() *persister { return &persister{n, map[string]*replicaLink{}} }

func (p *persister) close() {
	for _, link := range p.replicas {
		if link.peer != nil {
			link.peer.Close()
		}
	}
}

func (p *persister) persist(ctx context.Context, request persistRequest) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var asking sync.WaitGroup
	ask := func(id string, required bool) {
		link := cmp.Or(p.replicas[id], new(replicaLink))
		p.replicas[id] = link
		asking.Go(func() {
			switch err := p.askReplica(ctx, id, link, request, required); {
			case err == nil || errors.Is(err, syncslots.ErrOldPeer) || ctx.Err() != nil:
			case required:
				fail(fmt.Errorf("the target's replica %s cannot store the keys: %w", id, err))
			default:
				p.engine.Log.Warn("a replica's files may lack keys that have moved here", "replica", id, "error", err)
			}
		})
	}
	for _, id := range request.required {
		ask(id, true)
	}
	for _, id := range request.optional {
		ask(id, false)
	}
	if err := p.persistHere(ctx, request.save); err != nil {
		fail(fmt.Errorf("the target cannot store the keys: %w", err))
	}
	asking.Wait()
	return context.Cause(ctx)
}

func (p *persister) askReplica(ctx context.Context, id string, link *replicaLink, request persistRequest, required bool) (err error) {
	errDown := errors.New("it has failed: bring it back, or CLUSTER FORGET it")
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	p.running.Go(func() {
		if _, err := p.awaitView(ctx, func(view *gossip.View) bool {
			n := view.Node(id)
			return n == nil || n.Failed || n.Suspected && !required
		}); err == nil {
			cancel(errDown)
		}
	})
	view, depth := p.cluster.View(), "SYNC"
	if request.save {
		depth = "SAVE"
	}
	replica := view.Node(id)
	if replica == nil {
		return errDown
	}
	// A replica may have closed a link while it was idle.
	for reused := link.peer != nil; ; reused = false {
		if !reused {
			if link.peer, err = p.dial(ctx, replica); err != nil {
				return err
			}
		}
		_, err = link.peer.Ask(ctx, 0, "CLUSTER", "SYNCSLOTS", "STORE", view.Self.ID, strconv.FormatInt(int64(request.end), 10), depth)
		if err == nil || errors.Is(err, syncslots.ErrOldPeer) {
			return err
		}
		link.peer.Close()
		if link.peer = nil; !reused || ctx.Err() != nil {
			return err
		}
	}
}

func (n *node) persistHere(ctx context.Context, save bool) error {
	if files := n.cluster.Files; save {
		return files.Secure(ctx, files.Checkpoint())
	}
	return n.cluster.Files.SecureAOF(ctx)
}

// Persist is a replica's part in a request. It returns once the node's files hold
// its primary's journal up to offset.
func (s *Service) Persist(primaryID string, offset int64, save bool) error {
	n := s.node
	if !n.cluster.Files.Persists() {
		return nil
	}
	for deadline := time.Now().Add(catchUpTimeout); ; time.Sleep(time.Millisecond) {
		switch status := n.replication.Status(); {
		case n.ctx.Err() != nil:
			return errStopping
		case n.cluster.View().Self.PrimaryID == primaryID && status.LinkUp && status.Offset >= offset:
			return n.persistHere(n.ctx, save)
		case time.Now().After(deadline):
			return errors.New("this node has not copied that primary so far")
		}
	}
}

// runningReplicas returns the IDs of a primary's replicas that have data and seem to be running.
func runningReplicas(view *gossip.View) (ids []string) {
	for _, n := range view.Nodes {
		if n.PrimaryID == view.Self.ID && n.Synced && !n.Suspected && !n.Failed {
			ids = append(ids, n.ID)
		}
	}
	return ids
}
