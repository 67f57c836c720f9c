package search

import (
	"slices"
	"strconv"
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
	drop := []string{dropAll, strconv.FormatInt(s.engine.Indexes().NextVersion(time.Now().UnixMilli()), 10)}
	switch {
	case s.IsAlone():
		entries, _ := plan(s.engine.Indexes(), Caller{}, drop)
		c.PropagateVerbatim()
		c.MergeIndexes(entries)
	case len(s.cluster.View().Self.Slots) == 0:
	case !c.CanSuspend():
		s.goInBackground(func() { s.dropIfEmpty(drop) })
	default:
		return c.Background(func() func(*engine.Call) error {
			s.dropIfEmpty(drop)
			return confirm
		})
	}
	return confirm(c)
}

func (s *Service) dropIfEmpty(drop []string) {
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
	if err := s.Define(Caller{}, drop); err != nil {
		s.engine.Log.Warn("cannot drop the search indexes after a flush", "error", err)
	}
}
