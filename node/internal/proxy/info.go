package proxy

import (
	"os"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/status/info"
)

// counters are shared by the lanes, so they count only what is rare.
type counters struct {
	sessions, accepted, links   atomic.Int64
	retried, expired, uncertain atomic.Int64
}

// describeCluster answers INFO, which shows the primaries as one standalone server. Those that
// do not answer are left out, so that a health check outlives the loss of a shard.
func describeCluster(s *session, c *call) bool {
	if !s.requests.idle() {
		return false
	}
	var sections []string
	for _, arg := range c.args[1:] {
		sections = append(sections, string(arg))
	}
	l := s.lane
	command := resp.AppendCommand(nil, append([]string{"INFO", "default"}, sections...)...)
	// This part is held until some node answers, which checks the user's right to INFO.
	parts := []*request{l.newRequestLocked(anySlot, repeatable)}
	for addr := range l.topology.primaries {
		if n := l.node(addr); n != l.owners[anySlot] && n.failure == nil && !n.stalled {
			r := l.newRequestLocked(anySlot, repeatable|overdue|optional)
			r.only, parts = n, append(parts, r)
		}
	}
	for _, r := range parts {
		r.bytes = append(r.bytes, command...)
	}
	s.requests.addAll(parts, func(s *session, parts []*request) {
		if !passError(s, parts[:1]) {
			s.writer().Verbatim(l.infoLocked(totalsOf(parts)).Render(sections...))
		}
	})
	return true
}

// totalsOf counts each node once, as the first part may have gone to another's node after all.
func totalsOf(parts []*request) (all totals) {
	for _, r := range parts {
		n := parseNodeInfo(string(r.reply))
		if !r.failed() && !slices.ContainsFunc(all, func(other nodeInfo) bool { return other.values["run_id"] == n.values["run_id"] }) {
			all = append(all, n)
		}
	}
	return all
}

func (l *lane) infoLocked(nodes totals) *info.Sources {
	p := l.proxy
	copyField := func(r *info.Report, name string) { r.Text(name, nodes.field(name)) }
	var sources info.Sources
	sources.Add(info.Server, func(r *info.Report) {
		uptime := time.Since(p.engine.Started())
		r.Text("redis_version", nodes[0].values["redis_version"])
		r.Text("slotd_version", version.Slotd())
		r.Text("redis_mode", p.config.Mode())
		r.Text("os", nodes[0].values["os"])
		r.Int("arch_bits", strconv.IntSize)
		r.Int("event_loops", len(p.lanes))
		r.Int("process_id", os.Getpid())
		r.Int("tcp_port", p.config.Port)
		r.Int64("uptime_in_seconds", int64(uptime/time.Second))
		r.Int64("uptime_in_days", int64(uptime/(24*time.Hour)))
	})
	sources.Add(info.Clients, func(r *info.Report) {
		r.Int64("connected_clients", p.counters.sessions.Load())
		r.Int("maxclients", p.config.MaxClients)
		copyField(r, "blocked_clients")
	})
	for section, title := range map[info.Section]string{
		info.Memory: "memory", info.CPU: "cpu", info.Modules: "modules", info.CommandStats: "commandstats",
		info.ErrorStats: "errorstats", info.LatencyStats: "latencystats", info.Keyspace: "keyspace",
	} {
		sources.Add(section, func(r *info.Report) { nodes.write(r, title) })
	}
	sources.Add(info.Persistence, func(r *info.Report) {
		r.Bool("loading", false) // the proxy holds requests meanwhile
		nodes.write(r, "persistence", "loading")
	})
	sources.Add(info.Stats, func(r *info.Report) {
		var forwarded int64
		for _, each := range p.lanes {
			forwarded += each.forwarded.Load()
		}
		r.Int64("total_connections_received", p.counters.accepted.Load())
		nodes.write(r, "stats", "total_connections_received")
		r.Int("proxy_shards", len(l.topology.shards))
		r.Int("proxy_primaries_in_info", len(nodes))
		r.Int64("proxy_node_connections", p.counters.links.Load())
		r.Int64("proxy_forwarded_requests", forwarded)
		r.Int64("proxy_retried_requests", p.counters.retried.Load())
		r.Int64("proxy_expired_requests", p.counters.expired.Load())
		r.Int64("proxy_uncertain_writes", p.counters.uncertain.Load())
	})
	sources.Add(info.Replication, func(r *info.Report) {
		r.Text("role", "master")
		copyField(r, "connected_slaves")
	})
	sources.Add(info.Cluster, func(r *info.Report) { r.Bool("cluster_enabled", false) })
	return &sources
}
