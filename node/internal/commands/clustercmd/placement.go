package clustercmd

import (
	"fmt"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

// CLUSTER VOTERS [AUTO|PRIMARIES]
func (h *handlers) voters(c *engine.Call) error {
	switch {
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case len(c.Args) == 3:
		fill := c.ArgIs(2, "AUTO")
		if !fill && !c.ArgIs(2, "PRIMARIES") {
			return engine.ErrSyntax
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
func (h *handlers) setZone(c *engine.Call) error {
	zone := string(c.Arg(2))
	if err := config.CheckZone(zone); err != nil {
		return err
	}
	return h.change(c, func() error { return h.Agent.SetZone(zone) })
}

// maxSpreadHold keeps a tool that has died from stopping the spreading for long.
const maxSpreadHold = time.Hour

// CLUSTER SPREAD [AFTER milliseconds]
func (h *handlers) spread(c *engine.Call) error {
	if len(c.Args) == 2 {
		return h.change(c, h.Agent.Spread)
	} else if len(c.Args) != 4 || !c.ArgIs(2, "AFTER") {
		return engine.ErrSyntax
	}
	length, err := c.TimeoutMillis(3)
	if err != nil {
		return err
	} else if length > maxSpreadHold {
		return fmt.Errorf("Spreading can be put off for at most %d milliseconds", maxSpreadHold.Milliseconds())
	}
	return h.change(c, func() error { return h.Agent.HoldSpreading(length) })
}

// CLUSTER WITNESS YES|NO
func (h *handlers) witness(c *engine.Call) error {
	witness := c.ArgIs(2, "YES")
	if !witness && !c.ArgIs(2, "NO") {
		return engine.ErrSyntax
	}
	return h.change(c, func() error { return h.Agent.SetWitness(witness) })
}

// appendPlacement adds to CLUSTER INFO who votes, and what this node has been told to be.
func (h *handlers) appendPlacement(text []byte, cfg *config.Config) []byte {
	view, policy, listed := h.View(), "primaries", false
	if view.FillsSeats {
		policy = "auto"
	}
	var ids []string
	for _, n := range view.Nodes {
		if listed = listed || n.Votes != (len(n.Slots) > 0); n.Votes {
			ids = append(ids, n.ID)
		}
	}
	text = fmt.Appendf(text, "cluster_voters:%d\r\ncluster_voters_policy:%s\r\ncluster_voters_spare:%d\r\n", view.Seats, policy, view.SpareVoters())
	if listed { // and so few
		text = fmt.Appendf(text, "cluster_voter_ids:%s\r\n", strings.Join(ids, ","))
	}
	if view.Witness {
		text = append(text, "cluster_witness:1\r\n"...)
	}
	if at := h.PromotedAt(); at != 0 {
		text = fmt.Appendf(text, "cluster_promoted_time_ms:%d\r\n", at)
	}
	source := "host"
	if cfg.AvailabilityZone != "" {
		source = "setting"
	} else if view.Self.Zone != "" {
		source = "command"
	}
	return fmt.Appendf(text, "cluster_zone_source:%s\r\n", source)
}
