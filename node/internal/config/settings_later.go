package config

// laterSettings are those of Redis 7.4 to 8.6 and Valkey 8.0 to 9.1 that slotd can do without.
var laterSettings = []setting{
	// Threads, batching and copies.
	ignore("events-per-io-thread", "2", count),
	ignore("io-threads-always-active", "no", boolean),
	ignore("prefetch-batch-max-size", "16", count),
	ignore("lookahead", "16", count),
	ignore("min-io-threads-avoid-copy-reply", "7", count),
	ignore("min-string-size-avoid-copy-reply", "16384", count),
	ignore("min-string-size-avoid-copy-reply-threaded", "65536", count),
	ignore("max-new-tls-connections-per-cycle", "1", count),
	ignore("active-defrag-cycle-us", "500", count),
	ignore("hash-seed", "", anyText),
	ignore("key-memory-histograms", "no", boolean),
	ignore("lazyexpire-nested-arbitrary-keys", "yes", boolean),
	ignore("log-timestamp-format", "legacy", words("legacy iso8601 milliseconds")),
	ignore("extended-redis-compatibility", "no", boolean),

	// Other ways to carry the same bytes.
	ignore("mptcp", "no", boolean),
	ignore("repl-mptcp", "no", boolean),
	ignore("rdma-bind", "", anyWords),
	ignore("rdma-rx-size", "1048576", anySize),
	ignore("rdma-completion-vector", "-1", anyInteger),
	ignore("dual-channel-replication-enabled", "no", boolean),
	ignore("repl-rdb-channel", "yes", boolean),
	ignore("replica-full-sync-buffer-limit", "0", anySize),

	// What slotd does whatever they say: it hands over before it stops, reloads changed certificates,
	// reads a file of any version as far as it can, and refuses an AOF whose end is damaged rather than incomplete.
	ignore("auto-failover-on-shutdown", "no", boolean),
	ignore("tls-auto-reload-interval", "0", count),
	ignore("rdb-version-check", "strict", words("strict relaxed")),
	ignore("aof-load-corrupt-tail-max-size", "0", anySize),
	ignore("loading-process-events-interval-bytes", "2097152", anySize),

	// The pace of their cluster bus and their slot moves.
	ignore("cluster-ping-interval", "0", anyInteger),
	ignore("cluster-blacklist-ttl", "60", anyInteger),
	ignore("cluster-manual-failover-timeout", "5000", anyInteger),
	ignore("cluster-message-gossip-perc", "10", integer(1, 100)),
	ignore("cluster-config-save-behavior", "sync", words("sync best-effort")),
	ignore("cluster-compatibility-sample-ratio", "0", integer(0, 100)),
	ignore("cluster-slot-migration-log-max-len", "1000", anyInteger),
	ignore("cluster-slot-migration-max-archived-tasks", "32", anyInteger),
	ignore("cluster-slot-migration-handoff-max-lag-bytes", "1048576", anySize),
	ignore("cluster-slot-migration-write-pause-timeout", "10000", anyInteger),
	ignore("cluster-slot-migration-sync-buffer-drain-timeout", "60000", anyInteger),
	ignore("slot-migration-max-failover-repl-bytes", "0", anyText),

	// Aids to debugging Redis itself.
	ignore("use-exit-on-panic", "no", boolean),
	ignore("enable-debug-assert", "no", boolean),
	ignore("debug-context", "", anyText),
	ignore("watchdog-period", "0", count),
	ignore("req-res-logfile", "", anyText),
	ignore("key-load-delay", "0", anyInteger),
	ignore("rdb-key-save-delay", "0", anyInteger),
}
