package vitals

import (
	"strings"

	"github.com/slotd/slotd/node/internal/status/info"
)

// neutralFields describe parts of Redis that slotd does not have: its build, forks,
// threads, allocator and modules. Tools read them regardless, so each has the value of a part at rest.
// A name without a value is 0.
var neutralFields = map[info.Section]string{
	info.Server:  "redis_git_sha1:00000000 redis_git_dirty redis_build_id gcc_version:0.0.0 atomicvar_api:go monotonic_clock:go io_threads_active",
	info.Clients: "cluster_connections",
	info.Memory: "allocator_muzzy allocator_rss_ratio:1.00 allocator_rss_bytes mem_cluster_links mem_aof_buffer " +
		"mem_overhead_db_hashtable_rehashing lazyfreed_objects",
	info.Persistence: "current_cow_peak current_cow_size current_cow_size_age current_fork_perc:0.00 current_save_keys_processed " +
		"current_save_keys_total rdb_last_cow_size aof_last_cow_size module_fork_in_progress module_fork_last_cow_size " +
		"aof_buffer_length aof_pending_bio_fsync aof_delayed_fsync",
	info.Stats: "expired_stale_perc:0.00 expired_time_cap_reached_count latest_fork_usec total_forks active_defrag_hits active_defrag_misses " +
		"active_defrag_key_hits active_defrag_key_misses total_active_defrag_time current_active_defrag_time dump_payload_sanitizations " +
		"io_threaded_reads_processed io_threaded_writes_processed reply_buffer_shrinks reply_buffer_expands",
	info.CPU: "used_cpu_sys_main_thread:0.000000 used_cpu_user_main_thread:0.000000",
}

func addNeutralFields(to *info.Sources) {
	for section, fields := range neutralFields {
		var lines strings.Builder
		for field := range strings.FieldsSeq(fields) {
			if !strings.Contains(field, ":") {
				field += ":0"
			}
			lines.WriteString(field + "\r\n")
		}
		to.Add(section, func(r *info.Report) { r.Lines(lines.String()) })
	}
}
