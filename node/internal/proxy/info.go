package proxy

import (
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/status/info"
)

// counters are shared by the lanes, so they count only what is rare.
type counters struct {
	sessions, links             atomic.Int64
	retried, expired, uncertain atomic.Int64
}

// describeProxy answers INFO, which shows the proxy as a standalone primary. It asks a node too, which
// checks the user's right to INFO and has the fields that job queues look for.
func describeProxy(s *session, c *call) bool {
	if !s.requests.idle() {
		return false
	}
	var sections []string
	for _, arg := range c.args[1:] {
		sections = append(sections, string(arg))
	}
	r := s.lane.newRequestLocked(anySlot, repeatable)
	r.bytes = resp.AppendCommand(r.bytes, "INFO", "server", "memory")
	s.requests.addAll([]*request{r}, func(s *session, parts []*request) {
		if !passError(s, parts) {
			s.writer().Verbatim(s.lane.infoLocked(string(r.reply)).Render(sections...))
		}
	})
	return true
}

func (l *lane) infoLocked(nodeInfo string) *info.Sources {
	p := l.proxy
	copyField := func(r *info.Report, name string) {
		_, rest, _ := strings.Cut(nodeInfo, "\n"+name+":")
		value, _, _ := strings.Cut(rest, "\r")
		r.Text(name, value)
	}
	var sources info.Sources
	sources.Add(info.Server, func(r *info.Report) {
		uptime := time.Since(p.engine.Started())
		copyField(r, "redis_version")
		r.Text("slotd_version", version.Slotd())
		r.Text("redis_mode", p.config.Mode())
		r.Int("event_loops", len(p.lanes))
		r.Int("process_id", os.Getpid())
		r.Int("tcp_port", p.config.Port)
		r.Int64("uptime_in_seconds", int64(uptime/time.Second))
		r.Int64("uptime_in_days", int64(uptime/(24*time.Hour)))
	})
	sources.Add(info.Clients, func(r *info.Report) {
		r.Int64("connected_clients", p.counters.sessions.Load())
		r.Int("maxclients", p.config.MaxClients)
	})
	sources.Add(info.Memory, func(r *info.Report) { copyField(r, "maxmemory_policy") })
	sources.Add(info.Persistence, func(r *info.Report) { r.Bool("loading", false) })
	sources.Add(info.Stats, func(r *info.Report) {
		var forwarded int64
		for _, each := range p.lanes {
			forwarded += each.forwarded.Load()
		}
		r.Int("proxy_shards", len(l.topology.shards))
		r.Int64("proxy_node_connections", p.counters.links.Load())
		r.Int64("proxy_forwarded_requests", forwarded)
		r.Int64("proxy_retried_requests", p.counters.retried.Load())
		r.Int64("proxy_expired_requests", p.counters.expired.Load())
		r.Int64("proxy_uncertain_writes", p.counters.uncertain.Load())
	})
	sources.Add(info.Replication, func(r *info.Report) { r.Text("role", "master") })
	sources.Add(info.Cluster, func(r *info.Report) { r.Bool("cluster_enabled", false) })
	return &sources
}
