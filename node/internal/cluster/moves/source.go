package moves

import (
	"context"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/syncslots"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/transport"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
	"github.com/slotd/slotd/slots"
)

// source implements migrate.Source.
type source struct {
	*node
	leadership
	moving    slots.Set
	targetID  string
	exchanges uint64 // the store's count at the snapshot
}

func (n *node) OpenSource(ctx context.Context, move migrate.Move) (migrate.Source, error) {
	leading, err := n.awaitLeadership(ctx)
	if err != nil {
		return nil, err
	}
	return &source{node: n, leadership: leading, moving: slots.SetOf(move.Slots...), targetID: move.TargetID}, nil
}

func (s *source) Dial(ctx context.Context) (migrate.Conn, error) {
	target, cfg := s.cluster.View().Node(s.targetID), s.engine.Config.Get()
	if target == nil {
		return migrate.Conn{}, migrate.ErrAborted
	}
	peer, err := s.dial(ctx, target)
	if err != nil {
		return migrate.Conn{}, err
	}
	return migrate.Conn{Socket: peer.Socket, Timeout: cfg.ReplTimeout, SpoolDir: cfg.Dir}, nil
}

// dial connects to a member and logs in.
func (n *node) dial(ctx context.Context, member *gossip.Node) (*syncslots.Peer, error) {
	cfg := n.engine.Config.Get()
	socket, err := n.engine.Network.Dial(ctx, transport.Cluster, member.LinkAddr(cfg.TLSCluster).String(), cfg.ReplTimeout)
	if err != nil {
		return nil, err
	}
	peer := syncslots.NewPeer(socket)
	if err := peer.Authenticate(ctx, cfg.ReplTimeout, n.cluster.Logins(member.ID)...); err != nil {
		peer.Close()
		return nil, err
	}
	return peer, nil
}

type countedSnapshot struct {
	*snapshot.Snapshot
	keys int64
}

func (s countedSnapshot) Keys() int64 { return s.keys }

func (s *source) Snapshot(ctx context.Context) (migrate.Snapshot, migrate.Tail, error) {
	t := &tail{engine: s.engine, slots: s.moving, sentDB: journal.NoDB}
	var keys int64
	var readerErr error
	taken, err := snapshot.TakeSlots(ctx, s.engine, s.moving, func(snapshot.Aux) {
		keys, s.exchanges = s.CountKeys(s.moving), s.engine.Store.Exchanges()
		limit := s.engine.Config.Get().ClientOutputBufferLimit.Replica.Hard
		readerErr = t.open(limit)
	})
	if err != nil {
		return nil, nil, err
	}
	if readerErr != nil {
		taken.Close()
		return nil, nil, readerErr
	}
	return countedSnapshot{taken, keys}, t, nil
}

func (s *source) Pause() (resume func()) { return s.cluster.Hold(s.moving) }

func (s *source) HoldFlushes() (release func(), err error) {
	worker := s.engine.NewWorker()
	defer worker.Close()
	worker.Do(0, func(*engine.Call) {
		if s.isIntact(s.exchanges) {
			release = s.cluster.HoldFlushes()
		} else {
			err = errFlushed
		}
	})
	return release, err
}
