package clustercmd

import (
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/engine"
)

// peers leaves out a node that has no address yet, or no port of the caller's kind.
func (h *handlers) peers(c *engine.Call) error {
	tls := cluster.UsesTLS(c)
	nodes := slices.DeleteFunc(slices.Clone(h.View().Nodes), func(n *gossip.Node) bool {
		return !n.LinkAddr(tls).IsValid() || n.LinkAddr(tls).Port() == 0
	})
	c.Reply.Map(len(nodes))
	for _, n := range nodes {
		textField(c.Reply, n.ID, n.LinkAddr(tls).String())
	}
	return nil
}
