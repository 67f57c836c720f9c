package metrics

import (
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

// infoMetrics are the fields of INFO that become metrics as they are. Those
// whose names end in _total are counters.
var infoMetrics = []struct{ field, name, help string }{
	{"loading", "loading", "Whether the node is loading data."},
	{"rdb_changes_since_last_save", "rdb_unsaved_changes", "Changes since the last save."},
	{"rdb_bgsave_in_progress", "rdb_save_in_progress", "Whether a save is running."},
	{"rdb_last_save_time", "rdb_last_save_timestamp_seconds", "When the last save ended, or the node started."},
	{"rdb_last_bgsave_status", "rdb_last_save_ok", "Whether the last save succeeded."},
	{"rdb_saves", "rdb_saves_total", "Saves started."},
	{"aof_enabled", "aof_enabled", "Whether the AOF is on."},
	{"aof_current_size", "aof_size_bytes", "Size of the AOF's files."},
	{"aof_last_write_status", "aof_last_write_ok", "Whether the AOF can be written."},
	{"aof_rewrite_in_progress", "aof_rewrite_in_progress", "Whether a rewrite is running."},
	{"aof_last_bgrewrite_status", "aof_last_rewrite_ok", "Whether the last rewrite succeeded."},
	{"aof_rewrites", "aof_rewrites_total", "Rewrites started."},

	{"role", "primary", "Whether the node is a primary."},
	{"master_repl_offset", "replication_offset_bytes", "The node's position in its shard's stream of writes."},
	{"connected_slaves", "connected_replicas", "Replicas that follow this node."},
	{"master_link_status", "primary_link_up", "On a replica, whether it is in step with its primary."},
	{"sync_full", "full_syncs_total", "Full copies that replicas have asked for."},
	{"sync_partial_ok", "partial_syncs_total", "Times that a replica has resumed."},
	{"total_net_repl_input_bytes", "replication_received_bytes_total", "Bytes received from the primary."},
	{"total_net_repl_output_bytes", "replication_sent_bytes_total", "Bytes sent to replicas."},
}

// infoWords are the values that stand for a truth.
var infoWords = map[string]float64{"ok": 1, "err": 0, "up": 1, "down": 0, "master": 1, "slave": 0}

func parseFields(text, between, within string) map[string]string {
	fields := map[string]string{}
	for field := range strings.SplitSeq(text, between) {
		name, value, _ := strings.Cut(field, within)
		fields[name] = value
	}
	return fields
}

func (c *collector) collectInfo(out output) {
	fields := parseFields(c.Info.Render(), "\r\n", ":")
	for _, m := range infoMetrics {
		value, isWord := infoWords[fields[m.field]]
		if !isWord {
			var err error
			if value, err = strconv.ParseFloat(fields[m.field], 64); err != nil {
				continue // the node has no such field in its present role
			}
		}
		kind := prometheus.GaugeValue
		if strings.HasSuffix(m.name, "_total") {
			kind = prometheus.CounterValue
		}
		out.value(kind, m.name, m.help, value)
	}
	collectLag(out, fields)
}

// collectLag shows the worst of the replicas that give the same address.
func collectLag(out output, fields map[string]string) {
	type lag struct{ bytes, seconds int64 }
	lags := map[string]lag{}
	for i := range number(fields["connected_slaves"]) {
		replica := parseFields(fields["slave"+strconv.FormatInt(i, 10)], ",", "=")
		if replica["state"] != "online" {
			continue
		}
		addr := strings.ToValidUTF8(replica["ip"], "?") + ":" + replica["port"]
		behind := number(fields["master_repl_offset"]) - number(replica["offset"])
		lags[addr] = lag{max(lags[addr].bytes, behind), max(lags[addr].seconds, number(replica["lag"]))}
	}
	for addr, worst := range lags {
		out.gauge("replica_lag_bytes", "Writes that a replica has yet to acknowledge.", worst.bytes, label{"replica", addr})
		out.gauge("replica_silence_seconds", "Time since a replica last acknowledged.", worst.seconds, label{"replica", addr})
	}
}

func number(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64) // a missing field is zero
	return n
}
