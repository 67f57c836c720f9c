package clustercmd

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// offsetsLifetime is how long CLUSTER SHARDS may repeat replication offsets.
const offsetsLifetime = 100 * time.Millisecond

// replyCache holds a reply in each protocol, for plain and for TLS clients.
// After a failover every client asks for the same one at once.
type replyCache struct {
	mu         sync.Mutex
	plain, tls struct{ resp2, resp3 cachedReply }
}

type cachedReply struct {
	cacheKey
	encoded []byte
}

type cacheKey struct {
	view   *gossip.View
	config *config.Config
	period int64
	tls    bool
}

func (cache *replyCache) reply(c *engine.Call, key cacheKey, write func(*resp.Writer, cacheKey)) {
	cache.mu.Lock()
	entries := &cache.plain
	if key.tls = cluster.UsesTLS(c); key.tls {
		entries = &cache.tls
	}
	entry := &entries.resp2
	if c.Reply.RESP3 {
		entry = &entries.resp3
	}
	if entry.cacheKey != key {
		w := resp.Writer{RESP3: c.Reply.RESP3}
		write(&w, key)
		*entry = cachedReply{key, w.Bytes()}
	}
	encoded := entry.encoded
	cache.mu.Unlock()
	c.Reply.Raw(encoded)
}

func (h *handlers) slots(c *engine.Call) error {
	h.slotsReply.reply(c, cacheKey{view: h.View(), config: c.Config}, writeSlots)
	return nil
}

func (h *handlers) shards(c *engine.Call) error {
	h.shardsReply.reply(c, cacheKey{view: h.View(), config: c.Config, period: c.Now() / offsetsLifetime.Milliseconds()}, h.writeShards)
	return nil
}

func writeSlots(w *resp.Writer, key cacheKey) {
	view := key.view
	var ranges []slots.Range
	readers := map[string][]*gossip.Node{}
	for _, n := range view.Nodes {
		ranges = append(ranges, n.Slots...)
		if n.Synced && !n.Failed {
			readers[n.PrimaryID] = append(readers[n.PrimaryID], n)
		}
	}
	slices.SortFunc(ranges, func(a, b slots.Range) int { return cmp.Compare(a.First, b.First) })
	w.Array(len(ranges))
	for _, r := range ranges {
		owner := view.Owner(r.First)
		w.Array(3 + len(readers[owner.ID]))
		w.Int(int(r.First))
		w.Int(int(r.Last))
		writeSlotNode(w, owner, key.config, key.tls)
		for _, replica := range readers[owner.ID] {
			writeSlotNode(w, replica, key.config, key.tls)
		}
	}
}

// writeSlotNode gives the preferred endpoint first, and the other names last.
func writeSlotNode(w *resp.Writer, n *gossip.Node, cfg *config.Config, tls bool) {
	preferred := cfg.ClusterPreferredEndpointType
	w.Array(4)
	if preferred == config.EndpointUnknown {
		w.Null()
	} else {
		w.BulkString(cluster.Endpoint(n, cfg))
	}
	w.Int(int(n.ClientPort(tls)))
	w.BulkString(n.ID)
	start, fields := w.Len(), 0
	if preferred != config.EndpointIP {
		textField(w, "ip", n.Host)
		fields++
	}
	if preferred != config.EndpointHostname && n.Hostname != "" {
		textField(w, "hostname", n.Hostname)
		fields++
	}
	w.MapAt(start, fields)
}

func (h *handlers) writeShards(w *resp.Writer, key cacheKey) {
	offsets := map[string]int64{}
	for _, report := range h.Agent.Reports() {
		offsets[report.ID] = report.Offset
	}
	shards := groupByShard(key.view)
	w.Array(len(shards))
	for _, nodes := range shards {
		w.Map(2)
		w.BulkString("slots")
		w.Array(2 * len(nodes[0].Slots))
		for _, r := range nodes[0].Slots {
			w.Int(int(r.First))
			w.Int(int(r.Last))
		}
		w.BulkString("nodes")
		w.Array(len(nodes))
		for _, n := range nodes {
			writeShardNode(w, n, offsets[n.ID], key.config)
		}
	}
}

// groupByShard returns the shards in the order of their slots, each with the
// node that owns them first.
func groupByShard(view *gossip.View) (shards [][]*gossip.Node) {
	order := func(n *gossip.Node) int {
		switch {
		case len(n.Slots) > 0:
			return int(n.Slots[0].First)
		case n.IsPrimary():
			return slots.Count
		}
		return slots.Count + 1
	}
	index := map[string]int{}
	for _, n := range slices.SortedStableFunc(slices.Values(view.Nodes), func(a, b *gossip.Node) int { return order(a) - order(b) }) {
		if n != view.Self && n.Port == 0 && n.TLSPort == 0 && len(n.Slots) == 0 { // noaddr
			continue
		}
		i, seen := index[n.ShardID]
		if !seen {
			i, shards = len(shards), append(shards, nil)
			index[n.ShardID] = i
		}
		shards[i] = append(shards[i], n)
	}
	return shards
}

func writeShardNode(w *resp.Writer, n *gossip.Node, offset int64, cfg *config.Config) {
	role, health := "master", "online"
	if !n.IsPrimary() {
		role = "replica"
	}
	if n.Failed {
		health = "fail"
	} else if !n.IsPrimary() && !n.Synced {
		health = "loading"
	}
	w.Map(6 + int(min(n.Port, 1)+min(n.TLSPort, 1)) + min(len(n.Hostname), 1))
	textField(w, "id", n.ID)
	if n.Port != 0 {
		intField(w, "port", int64(n.Port))
	}
	if n.TLSPort != 0 {
		intField(w, "tls-port", int64(n.TLSPort))
	}
	textField(w, "ip", n.Host)
	textField(w, "endpoint", cluster.Endpoint(n, cfg))
	if n.Hostname != "" {
		textField(w, "hostname", n.Hostname)
	}
	textField(w, "role", role)
	intField(w, "replication-offset", offset)
	textField(w, "health", health)
}

func textField(w *resp.Writer, name, value string) {
	w.BulkString(name)
	w.BulkString(value)
}

func intField(w *resp.Writer, name string, value int64) {
	w.BulkString(name)
	w.Int64(value)
}
