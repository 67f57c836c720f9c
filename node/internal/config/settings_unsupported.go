package config

import (
	"log/slog"
	"maps"
	"math"
	"slices"
	"strings"
)

var refusedSettings = []setting{
	refuse("socket-mark-id", "0", "slotd does not mark its sockets"),
	refuse("aof-disable-auto-gc", "no", "slotd deletes the AOF files that a rewrite replaces"),
	refuse("rdma-port", "0", "slotd does not speak RDMA"),
	refuse("client-default-resp", "2", "a connection to slotd starts in RESP2"),
	refuse("lua-enable-insecure-api", "no", "slotd does not open its Lua sandbox").aliased("lua-enable-deprecated-api"),
}

var (
	anyInteger = integer(math.MinInt64, math.MaxInt64)
	anySize    = size[int64](0, math.MaxInt64)
	anyWords   = codec[string]{syntax: "words", manyWords: true, parse: anyText.parse, format: anyText.format}
)

func words(names string) codec[uint8] { return oneOf[uint8](strings.Fields(names)...) }

var ignoredSettings = []setting{
	// Redis's process, threads and allocator.
	ignore("always-show-logo", "no", boolean),
	ignore("set-proc-title", "yes", boolean),
	ignore("proc-title-template", "{title} {listen-addr} {server-mode}", anyText),
	ignore("locale-collate", "", anyText),
	ignore("ignore-warnings", "", anyText),
	ignore("crash-log-enabled", "yes", boolean),
	ignore("crash-memcheck-enabled", "yes", boolean),
	ignore("hide-user-data-from-log", "no", boolean),
	ignore("syslog-enabled", "no", boolean),
	ignore("syslog-ident", "redis", anyText),
	ignore("syslog-facility", "local0", anyText),
	ignore("oom-score-adj", "no", words("no yes relative absolute")),
	ignore("oom-score-adj-values", "0 200 800", anyWords),
	ignore("disable-thp", "yes", boolean),
	ignore("jemalloc-bg-thread", "yes", boolean),
	ignore("hz", "10", count),
	ignore("dynamic-hz", "yes", boolean),
	ignore("io-threads", "1", integer(1, 256)),
	ignore("io-threads-do-reads", "no", boolean),
	ignore("server_cpulist", "", anyText).aliased("server-cpulist"),
	ignore("bio_cpulist", "", anyText).aliased("bio-cpulist"),
	ignore("aof_rewrite_cpulist", "", anyText).aliased("aof-rewrite-cpulist"),
	ignore("bgsave_cpulist", "", anyText).aliased("bgsave-cpulist"),
	ignore("tcp-backlog", "511", count),
	ignore("max-new-connections-per-cycle", "10", count),

	// Housekeeping that slotd always does, or paces by itself.
	ignore("activerehashing", "yes", boolean),
	ignore("active-expire-effort", "1", integer(1, 10)),
	ignore("activedefrag", "no", boolean),
	ignore("active-defrag-cycle-min", "1", integer(1, 99)),
	ignore("active-defrag-cycle-max", "25", integer(1, 99)),
	ignore("active-defrag-ignore-bytes", "104857600", anySize),
	ignore("active-defrag-max-scan-fields", "1000", largeCount),
	ignore("active-defrag-threshold-lower", "10", integer(0, 1000)),
	ignore("active-defrag-threshold-upper", "100", integer(0, 1000)),
	ignore("lazyfree-lazy-eviction", "no", boolean),
	ignore("lazyfree-lazy-expire", "no", boolean),
	ignore("lazyfree-lazy-server-del", "no", boolean),
	ignore("lazyfree-lazy-user-del", "no", boolean),
	ignore("lazyfree-lazy-user-flush", "no", boolean),
	ignore("maxmemory-eviction-tenacity", "10", integer(0, 100)),
	ignore("list-compress-depth", "0", count),
	ignore("list-max-ziplist-entries", "0", anyInteger),
	ignore("list-max-ziplist-value", "0", anyInteger),
	ignore("latency-tracking", "yes", boolean),
	ignore("latency-tracking-info-percentiles", "50 99 99.9", anyWords),

	// How Redis moves snapshots about.
	ignore("sanitize-dump-payload", "no", words("no yes clients")),
	ignore("aof-rewrite-incremental-fsync", "yes", boolean),
	ignore("rdb-save-incremental-fsync", "yes", boolean),
	ignore("repl-diskless-sync", "yes", boolean),
	ignore("repl-diskless-sync-delay", "5", count),
	ignore("repl-diskless-sync-max-replicas", "0", count),
	ignore("repl-diskless-load", "disabled", words("disabled on-empty-db swapdb flushdb flush-before-load")),
	ignore("rdb-del-sync-files", "no", boolean), // the files of a sync have no names
	ignore("repl-disable-tcp-nodelay", "no", boolean),
	ignore("replica-lazy-flush", "no", boolean).aliased("slave-lazy-flush"),
	ignore("cluster-link-sendbuf-limit", "0", anySize),
	ignore("cluster-announce-human-nodename", "", anyText),

	// Go's TLS has no finite-field key exchange, ranks ciphers itself, and keeps sessions in tickets.
	ignore("tls-dh-params-file", "", anyText),
	ignore("tls-prefer-server-ciphers", "no", boolean),
	ignore("tls-session-cache-size", "20480", count),

	// Details of features that are absent.
	ignore("lua-replicate-commands", "yes", boolean),
	ignore("enable-module-command", "no", words("no yes local")),
}

// LogIgnored logs the name of each ignored setting that has been given a value,
// once: now, or when CONFIG SET first gives it one.
func (l *Live) LogIgnored(log *slog.Logger) {
	report := func(old, next *Config) error {
		names := slices.DeleteFunc(slices.Sorted(maps.Keys(next.inert)), func(name string) bool {
			_, reported := old.inert[name]
			return reported
		})
		if len(names) > 0 {
			log.Info("ignoring settings that have no effect in slotd", "settings", strings.Join(names, " "))
		}
		return nil
	}
	_ = report(&Config{}, l.Get())
	l.OnChange(report)
}
