package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/slotd/slotd/node/internal/engine/stats"
	"github.com/slotd/slotd/node/internal/network/connection"
)

func (c *collector) collectRequests(out output) {
	out.gauge("request_metrics_stale", "Always 0, as a scrape never waits for a command. Dashboards may drop it.", 0)
	counters := c.Engine.Stats(true)
	for cmd := range c.Engine.Table.All() {
		if calls := counters.Of(cmd.ID()); calls.Calls+calls.Rejected > 0 {
			collectCommand(out, label{"command", cmd.FullName()}, calls)
		}
	}
	for code, count := range counters.ErrorsByCode {
		out.counter("errors_total", "Error replies, by their first word.", count, label{"code", code})
	}
	out.counter("request_bytes_total", "Bytes of requests.", counters.BytesIn)
	out.counter("reply_bytes_total", "Bytes of replies.", counters.BytesOut)
	out.counter("keyspace_hits_total", "Reads that found their key.", counters.Hits)
	out.counter("keyspace_misses_total", "Reads that did not find their key.", counters.Misses)
	out.counter("expired_keys_total", "Keys deleted because they had expired.", counters.Expired)
	out.counter("expired_subkeys_total", "Fields of hashes deleted because they had expired.", counters.ExpiredFields)
	out.counter("evicted_keys_total", "Keys deleted to stay under maxmemory.", counters.Evicted)
}

func collectCommand(out output, name label, calls *stats.Command) {
	out.counter("commands_total", "Calls that ran.", calls.Calls, name)
	out.counter("commands_failed_total", "Calls that ran and gave an error.", calls.Failed, name)
	out.counter("commands_rejected_total", "Calls that were refused or redirected before they ran.", calls.Rejected, name)

	bounded := calls.Latency[:len(calls.Latency)-1]
	buckets := make(map[float64]uint64, len(bounded))
	var within uint64
	for i, count := range bounded {
		within += uint64(count)
		buckets[stats.BucketLimit(i).Seconds()] = within
	}
	desc := describe("command_duration_seconds", "Time that calls ran for, without the network or the wait of a blocking command.", []label{name})
	out <- prometheus.MustNewConstHistogram(desc, uint64(calls.Calls), calls.Time.Seconds(), buckets)
}

func (c *collector) collectClients(out output) {
	traffic := &c.Engine.Traffic
	out.gauge("connected_clients", "Open connections.", c.Clients())
	out.gauge("max_clients", "The maxclients setting.", int64(c.Engine.Config.Get().MaxClients))
	out.counter("connections_accepted_total", "Connections accepted.", traffic.Accepted.Load())
	out.counter("connections_rejected_total", "Connections refused at the door, as for maxclients.", traffic.Rejected.Load())
	const dropped = "Connections closed because a buffer reached its limit."
	out.counter("connections_dropped_total", dropped, traffic.Dropped[connection.InputOverLimit].Load(), label{"buffer", "input"})
	out.counter("connections_dropped_total", dropped, traffic.Dropped[connection.OutputOverLimit].Load(), label{"buffer", "output"})
	out.counter("evicted_clients_total", "Connections closed to stay under maxmemory-clients.", traffic.Dropped[connection.Evicted].Load())
}
