package clustercmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/status/info"
)

func (h *handlers) myID(c *engine.Call) error {
	c.Reply.BulkString(h.View().Self.ID)
	return nil
}

func (h *handlers) myShardID(c *engine.Call) error {
	c.Reply.BulkString(h.View().Self.ShardID)
	return nil
}

func (h *handlers) nodes(c *engine.Call) error {
	var text strings.Builder
	for _, report := range h.Agent.Reports() {
		text.WriteString(lineFor(c, report))
	}
	c.Reply.Verbatim(text.String())
	return nil
}

func errUnknownNode(id []byte) error { return fmt.Errorf("Unknown node %.128s", id) }

func (h *handlers) replicas(c *engine.Call) error {
	view := h.View()
	primary := view.Node(string(c.Arg(2)))
	switch {
	case primary == nil:
		return errUnknownNode(c.Arg(2))
	case !primary.IsPrimary():
		return errors.New("The specified node is not a master")
	}
	replicas := slices.DeleteFunc(h.Agent.Reports(), func(report gossip.Report) bool {
		n := view.Node(report.ID)
		return n == nil || n.PrimaryID != primary.ID
	})
	c.Reply.Array(len(replicas))
	for _, report := range replicas {
		c.Reply.BulkString(strings.TrimSuffix(lineFor(c, report), "\n"))
	}
	return nil
}

func (h *handlers) countFailureReports(c *engine.Call) error {
	for _, report := range h.Agent.Reports() {
		if report.ID == string(c.Arg(2)) {
			c.Reply.Int(report.FailureReports)
			return nil
		}
	}
	return errUnknownNode(c.Arg(2))
}

func (h *handlers) links(c *engine.Call) error {
	view := h.View()
	peers := slices.DeleteFunc(h.Agent.Reports(), func(report gossip.Report) bool {
		n := view.Node(report.ID)
		return n == nil || n == view.Self || n.Suspected
	})
	w := c.Reply
	w.Array(2 * len(peers))
	for _, peer := range peers {
		for _, direction := range []string{"to", "from"} {
			w.Map(6)
			textField(w, "direction", direction)
			textField(w, "node", peer.ID)
			intField(w, "create-time", peer.Since.UnixMilli())
			textField(w, "events", "r")
			intField(w, "send-buffer-allocated", 0)
			intField(w, "send-buffer-used", 0)
		}
	}
	return nil
}

func (h *handlers) info(c *engine.Call) error {
	view, traffic := h.View(), h.Agent.Traffic()
	var healthy, suspected, failed, size int
	for _, n := range view.Nodes {
		tally := &healthy
		if n.Failed {
			tally = &failed
		} else if n.Suspected {
			tally = &suspected
		}
		for _, r := range n.Slots {
			*tally += r.Len()
		}
		size += min(len(n.Slots), 1)
	}
	text := []byte("cluster_state:ok\r\n")
	if h.IsDown() {
		text = []byte("cluster_state:fail\r\n")
	}
	field := func(name string, value uint64) { text = fmt.Appendf(text, "%s:%d\r\n", name, value) }
	field("cluster_slots_assigned", uint64(healthy+suspected+failed))
	field("cluster_slots_ok", uint64(healthy))
	field("cluster_slots_pfail", uint64(suspected))
	field("cluster_slots_fail", uint64(failed))
	field("cluster_known_nodes", uint64(len(view.Nodes)))
	field("cluster_size", uint64(size))
	field("cluster_current_epoch", view.CurrentEpoch)
	field("cluster_my_epoch", view.Self.ConfigEpoch)
	field("cluster_stats_messages_sent", traffic.Sent)
	field("cluster_stats_messages_received", traffic.Received)
	field("cluster_stats_messages_dropped", traffic.Dropped)
	field("cluster_stats_bytes_sent", traffic.BytesSent)
	if h.IsBusOpen() {
		field("cluster_bus_open", 1)
	} else {
		field("cluster_bus_open", 0)
	}
	field("total_cluster_links_buffer_limit_exceeded", 0) // datagrams have no such buffer
	if c.Config.ClusterCrossSlot {
		field("cluster_cross_slot", 1)
	}
	if view.Waiting != "" {
		text = fmt.Appendf(text, "cluster_shard_waiting:%s\r\n", view.Waiting)
	}
	text = h.conditions.Current().AppendInfo(h.appendPlacement(text, c.Config))
	var durability info.Report
	h.Quorum.Report(&durability)
	c.Reply.Verbatim(string(text) + durability.String())
	return nil
}

// lineFor gives a node's line with the port that fits the client's connection.
func lineFor(c *engine.Call, report gossip.Report) string {
	if cluster.UsesTLS(c) {
		return report.TLSLine
	}
	return report.Line
}
