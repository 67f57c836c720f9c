package config

import (
	"math"
	"time"
)

var dataSettings = []setting{
	{
		name: "databases", initial: "16", traits: startOnly,
		value: integer(1, 1<<16).in(func(c *Config) *int { return &c.Databases }),
		help:  "Number of databases. A cluster node has `cluster-databases` instead.",
	},
	{
		name: "notify-keyspace-events", initial: "",
		value: keyspaceEvents.in(func(c *Config) *KeyspaceEvents { return &c.NotifyKeyspaceEvents }),
		help:  "Classes of keyspace notification to publish.",
	},
	{
		name: "hash-max-listpack-entries", alias: "hash-max-ziplist-entries", initial: "512",
		value: largeCount.in(func(c *Config) *int { return &c.Limits.HashMaxListpackEntries }),
		help:  "Most fields in a packed hash.",
	},
	{
		name: "hash-max-listpack-value", alias: "hash-max-ziplist-value", initial: "64",
		value: size[int](0, math.MaxInt64).in(func(c *Config) *int { return &c.Limits.HashMaxListpackValue }),
		help:  "Longest field or value in a packed hash.",
	},
	{
		name: "list-max-listpack-size", alias: "list-max-ziplist-size", initial: "-2",
		value: integer(math.MinInt32, math.MaxInt32).in(func(c *Config) *int { return &c.Limits.ListMaxListpackSize }),
		help:  "Most elements in a packed list; -1 to -5 instead limit it to 4, 8, 16, 32 or 64 kB.",
	},
	{
		name: "set-max-intset-entries", initial: "512",
		value: largeCount.in(func(c *Config) *int { return &c.Limits.SetMaxIntsetEntries }),
		help:  "Most members in a packed set of integers.",
	},
	{
		name: "set-max-listpack-entries", initial: "128",
		value: largeCount.in(func(c *Config) *int { return &c.Limits.SetMaxListpackEntries }),
		help:  "Most members in a packed set of strings.",
	},
	{
		name: "set-max-listpack-value", initial: "64",
		value: size[int](0, math.MaxInt64).in(func(c *Config) *int { return &c.Limits.SetMaxListpackValue }),
		help:  "Longest member in a packed set of strings.",
	},
	{
		name: "zset-max-listpack-entries", alias: "zset-max-ziplist-entries", initial: "128",
		value: largeCount.in(func(c *Config) *int { return &c.Limits.ZsetMaxListpackEntries }),
		help:  "Most members in a packed sorted set.",
	},
	{
		name: "zset-max-listpack-value", alias: "zset-max-ziplist-value", initial: "64",
		value: size[int](0, math.MaxInt64).in(func(c *Config) *int { return &c.Limits.ZsetMaxListpackValue }),
		help:  "Longest member in a packed sorted set.",
	},
	{
		name: "stream-idmp-duration", initial: "100",
		value: integer(1, 86400).in(func(c *Config) *int { return &c.StreamIDMPDuration }),
		help:  "Seconds for which a stream remembers a message of an idempotent XADD, unless XCFGSET says otherwise.",
	},
	{
		name: "stream-idmp-maxsize", initial: "100",
		value: integer(1, 10000).in(func(c *Config) *int { return &c.StreamIDMPMaxSize }),
		help:  "Most such messages that a stream remembers for each producer, unless XCFGSET says otherwise.",
	},
	{
		name: "stream-node-max-entries", initial: "100",
		value: largeCount.in(func(c *Config) *int { return &c.Limits.StreamNodeMaxEntries }),
		help:  "Most entries in one block of a stream.",
	},
	{
		name: "stream-node-max-bytes", initial: "4096",
		value: size[int](0, math.MaxInt64).in(func(c *Config) *int { return &c.Limits.StreamNodeMaxBytes }),
		help:  "Largest block of a stream.",
	},
	{
		name: "hll-sparse-max-bytes", initial: "3000",
		value: size[int](0, math.MaxInt64).in(func(c *Config) *int { return &c.Limits.HLLSparseMaxBytes }),
		help:  "Largest sparse HyperLogLog.",
	},
}

var memorySettings = []setting{
	{
		name: "maxmemory", initial: "0",
		value: maxMemory(),
		help:  "Memory that the data may use. 0 is no limit. A percentage is of the container's memory limit, or else of the machine's memory.",
	},
	{
		name: "maxmemory-clients", initial: "0",
		value: clientMemory(),
		help:  "Memory that all clients together may hold. Beyond it, those that hold the most are closed. 0 is no limit. A percentage is of `maxmemory`.",
	},
	{
		name: "maxmemory-policy", initial: "noeviction",
		value: oneOf[EvictionPolicy](evictionPolicyNames...).in(func(c *Config) *EvictionPolicy { return &c.MaxMemoryPolicy }),
		help:  "Which keys to evict at the limit. `noeviction` refuses writes instead.",
	},
	{
		name: "import-mode", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.ImportMode }),
		help:  "Neither expire nor evict keys or hash fields, while a tool copies another server in. See CLIENT IMPORT-SOURCE.",
	},
	{
		name: "maxmemory-samples", initial: "5",
		value: integer(1, math.MaxInt32).in(func(c *Config) *int { return &c.MaxMemorySamples }),
		help:  "Keys examined for each eviction.",
	},
	{
		name: "tracking-table-max-keys", initial: "1000000",
		value: largeCount.in(func(c *Config) *int { return &c.TrackingTableMaxKeys }),
		help:  "Most keys remembered for [client-side caching](../guides/caching.md). 0 is no limit.",
	},
	{
		name: "lfu-log-factor", initial: "10",
		value: count.in(func(c *Config) *int { return &c.LFULogFactor }),
		help:  "How slowly a key's use counter grows.",
	},
	{
		name: "lfu-decay-time", initial: "1",
		value: duration(time.Minute, 0, math.MaxInt32).in(func(c *Config) *time.Duration { return &c.LFUDecayTime }),
		help:  "Idle time that takes one off a key's use counter. 0 never does.",
	},
}
