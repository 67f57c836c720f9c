package vitals

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/engine/stats"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/pubsub"
	"github.com/slotd/slotd/node/internal/status/info"
)

func (m *Meter) stats(r *info.Report) {
	e := m.engine
	counters := e.Stats(false)
	first, last, seconds := m.recent()
	kbps := func(bytes int64) float64 { return float64(max(bytes, 0)) / 1024 / seconds }
	r.Int64("total_connections_received", e.Traffic.Accepted.Load())
	r.Int64("total_commands_processed", counters.Commands)
	r.Int64("instantaneous_ops_per_sec", int64(float64(last.Commands-first.Commands)/seconds))
	r.Int64("total_net_input_bytes", counters.BytesIn)
	r.Int64("total_net_output_bytes", counters.BytesOut)
	r.Float("instantaneous_input_kbps", kbps(last.BytesIn-first.BytesIn), 2)
	r.Float("instantaneous_output_kbps", kbps(last.BytesOut-first.BytesOut), 2)
	r.Float("instantaneous_input_repl_kbps", kbps(last.replicationIn-first.replicationIn), 2)
	r.Float("instantaneous_output_repl_kbps", kbps(last.replicationOut-first.replicationOut), 2)
	r.Int64("rejected_connections", e.Traffic.Rejected.Load())
	r.Int64("expired_subkeys", counters.ExpiredFields)
	r.Int64("expired_keys", counters.Expired)
	r.Int64("evicted_keys", counters.Evicted)
	r.Int64("evicted_clients", e.Traffic.Dropped[connection.Evicted].Load())
	r.Int64("expire_cycle_cpu_milliseconds", counters.ExpiryTime.Milliseconds())
	total, current := m.timeOverLimit()
	r.Int64("total_eviction_exceeded_time", total.Milliseconds())
	r.Int64("current_eviction_exceeded_time", current.Milliseconds())
	r.Int("slave_expires_tracked_keys", e.LocalExpiries())
	r.Int64("keyspace_hits", counters.Hits)
	r.Int64("keyspace_misses", counters.Misses)
	r.Int("pubsub_channels", e.Broker.NameCount(pubsub.Channel))
	r.Int("pubsub_patterns", e.Broker.NameCount(pubsub.Pattern))
	r.Int("pubsubshard_channels", e.Broker.NameCount(pubsub.ShardChannel))
	r.Int64("total_error_replies", counters.Errors)
	r.Int64("total_reads_processed", counters.Reads)
	r.Int64("total_writes_processed", counters.Writes)
	// A cycle is one client's turn, and its duration that of the commands in it.
	r.Int64("eventloop_cycles", counters.Turns)
	r.Int64("eventloop_duration_sum", counters.CommandTime.Microseconds())
	r.Int64("eventloop_duration_cmd_sum", counters.CommandTime.Microseconds())
	r.Int64("instantaneous_eventloop_cycles_per_sec", int64(float64(last.Turns-first.Turns)/seconds))
	r.Int64("instantaneous_eventloop_duration_usec", int64(Ratio((last.CommandTime-first.CommandTime).Microseconds(), last.Turns-first.Turns)))
	r.Int64("client_query_buffer_limit_disconnections", e.Traffic.Dropped[connection.InputOverLimit].Load())
	r.Int64("client_output_buffer_limit_disconnections", e.Traffic.Dropped[connection.OutputOverLimit].Load())
}

func (m *Meter) commandStats(r *info.Report) {
	counters := m.engine.Stats(true)
	for cmd := range m.engine.Table.All() {
		if s := counters.Of(cmd.ID()); s.Calls+s.Rejected > 0 {
			r.Textf("cmdstat_"+cmd.FullName(), "calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
				s.Calls, s.Time.Microseconds(), Ratio(s.Time.Nanoseconds(), s.Calls)/1000, s.Rejected, s.Failed)
		}
	}
}

func (m *Meter) errorStats(r *info.Report) {
	counts := m.engine.Stats(false).ErrorsByCode
	for _, code := range slices.Sorted(maps.Keys(counts)) {
		r.Textf("errorstat_"+code, "count=%d", counts[code])
	}
}

func (m *Meter) latencyStats(r *info.Report) {
	counters := m.engine.Stats(true)
	for cmd := range m.engine.Table.All() {
		if s := counters.Of(cmd.ID()); s.Calls > 0 {
			r.Textf("latency_percentiles_usec_"+cmd.FullName(), "p50=%.3f,p99=%.3f,p99.9=%.3f",
				percentileMicros(s, 50), percentileMicros(s, 99), percentileMicros(s, 99.9))
		}
	}
}

func percentileMicros(s *stats.Command, percent float64) float64 {
	bucket := 0
	for rank := int64(math.Ceil(float64(s.Calls) * percent / 100)); rank > s.Latency[bucket]; bucket++ {
		rank -= s.Latency[bucket]
	}
	return float64(stats.BucketLimit(bucket)) / float64(time.Microsecond)
}
