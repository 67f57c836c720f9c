package search

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
)

// Flushed implements engine.Indexer. As in Redis a flush drops the indexes, but only once no shard has keys.
func (s *Service) Flushed(c *engine.Call) error {
	confirm := func(c *engine.Call) error {
		c.Reply.OK()
		return nil
	}
	switch {
	case s.IsAlone():
		entries, _ := plan(s.engine.Indexes(), Caller{}, []string{dropAll})
		c.PropagateVerbatim()
		c.MergeIndexes(entries)
	case len(s.cluster.View().Self.Slots) == 0:
	case !c.CanSuspend():
		s.goInBackground(s.dropAllIfEmpty)
	default:
		return c.Background(func() func(*engine.Call) error {
			s.dropAllIfEmpty()
			return confirm
		})
	}
	return confirm(c)
}

func (s *Service) dropAllIfEmpty() {
	var hasKeys atomic.Bool
	owners := slices.DeleteFunc(slices.Clone(s.cluster.View().Nodes), func(n *gossip.Node) bool { return len(n.Slots) == 0 })
	eachNode(owners, func(_ int, node *gossip.Node) {
		if reply, err := s.call(node, time.Now().Add(peerTimeout), ShardCommand, "KEYS"); err != nil || reply.Int > 0 {
			hasKeys.Store(true)
		}
	})
	if hasKeys.Load() {
		return
	}
	if err := s.Define(Caller{}, []string{dropAll}); err != nil {
		s.engine.Log.Warn("cannot drop the search indexes after a flush", "error", err)
	}
}
