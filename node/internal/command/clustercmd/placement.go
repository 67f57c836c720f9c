package clustercmd

import (
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/config"
)

// CLUSTER VOTERS [AUTO|PRIMARIES]
func (h *handlers) voters(c *command.Call) error {
	switch {
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case len(c.Args) == 3:
		fill := c.ArgIs(2, "AUTO")
		if !fill && !c.ArgIs(2, "PRIMARIES") {
			return command.ErrSyntax
		}
		return h.change(c, func() error { return h.Agent.FillSeats(fill) })
	}
	var ids []string
	for _, n := range h.View().Nodes {
		if n.Votes {
			ids = append(ids, n.ID)
		}
	}
	c.Reply.Array(len(ids))
	for _, id := range ids {
		c.Reply.BulkString(id)
	}
	return nil
}

// CLUSTER SET-ZONE zone
func (h *handlers) setZone(c *command.Call) error {
	zone := string(c.Arg(2))
	if err := config.CheckZone(zone); err != nil {
		return err
	}
	return h.change(c, func() error { return h.Agent.SetZone(zone) })
}

// CLUSTER SPREAD
func (h *handlers) spread(c *command.Call) error { return h.change(c, h.Agent.Spread) }
