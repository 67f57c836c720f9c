package config

import (
	"math"
	"time"
)

var replicationSettings = []setting{
	{
		name: "replicaof", alias: "slaveof", initial: "", traits: startOnly,
		value: hostPort.in(func(c *Config) *HostPort { return &c.ReplicaOf }),
		help:  "Primary to follow, outside cluster mode. REPLICAOF changes it.",
	},
	{
		name: "masterauth", alias: "primaryauth", initial: "", traits: secret,
		value: anyText.in(func(c *Config) *string { return &c.MasterAuth }),
		help:  "Password to give the primary. The nodes of a cluster need none.",
	},
	{
		name: "masteruser", alias: "primaryuser", initial: "", traits: secret,
		value: anyText.in(func(c *Config) *string { return &c.MasterUser }),
		help:  "User name to give the primary.",
	},
	{
		name: "repl-backlog-size", initial: "1mb",
		value: size[int64](1, math.MaxInt64).in(func(c *Config) *int64 { return &c.ReplBacklogSize }),
		help:  "Recent writes kept so that a replica can resume without a full sync.",
	},
	{
		name: "repl-backlog-ttl", initial: "3600",
		value: seconds(0).in(func(c *Config) *time.Duration { return &c.ReplBacklogTTL }),
		help:  "How long the backlog outlives the last replica. 0 is for ever. In a cluster it also lasts while a replica is a member.",
	},
	{
		name: "repl-spool-limit", initial: "8gb",
		value: size[int64](0, math.MaxInt64).in(func(c *Config) *int64 { return &c.ReplSpoolLimit }),
		help:  "Most writes kept on disk for a replica during its full sync. 0 is no limit.",
	},
	{
		name: "repl-timeout", initial: "60",
		value: seconds(1).in(func(c *Config) *time.Duration { return &c.ReplTimeout }),
		help:  "Drop a replication link that has been silent this long.",
	},
	{
		name: "repl-ping-replica-period", alias: "repl-ping-slave-period", initial: "10",
		value: seconds(1).in(func(c *Config) *time.Duration { return &c.ReplPingReplicaPeriod }),
		help:  "How often a primary pings its replicas.",
	},
	{
		name: "replica-priority", alias: "slave-priority", initial: "100",
		value: count.in(func(c *Config) *int { return &c.ReplicaPriority }),
		help:  "Rank for promotion, lowest first. 0 is never promoted.",
	},
	{
		name: "propagation-error-behavior", initial: "ignore",
		value: oneOf[PropagationErrors](propagationErrorsNames...).in(func(c *Config) *PropagationErrors { return &c.PropagationErrorBehavior }),
		help:  "Whether a replica goes on or exits when a command from its primary fails on its data. With panic, no command of the AOF may fail either.",
	},
	{
		name: "replica-ignore-disk-write-errors", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.ReplicaIgnoreDiskWriteErrors }),
		help:  "Go on following the primary while the AOF cannot be written.",
	},
	{
		name: "replica-announced", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ReplicaAnnounced }),
		help:  "Let sentinels list this replica to clients. One that they hide can still be promoted.",
	},
	{
		name: "replica-read-only", alias: "slave-read-only", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ReplicaReadOnly }),
		help:  "Refuse writes on a replica.",
	},
	{
		name: "replica-serve-stale-data", alias: "slave-serve-stale-data", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ReplicaServeStaleData }),
		help:  "Answer reads while the link to the primary is down.",
	},
	{
		name: "replica-ignore-maxmemory", alias: "slave-ignore-maxmemory", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ReplicaIgnoreMaxMemory }),
		help:  "Leave eviction to the primary.",
	},
	{
		name: "replica-announce-ip", alias: "slave-announce-ip", initial: "",
		value: announcedHost.in(func(c *Config) *string { return &c.ReplicaAnnounceIP }),
		help:  "Address that a replica reports to its primary.",
	},
	{
		name: "replica-announce-port", alias: "slave-announce-port", initial: "0",
		value: portNumber.in(func(c *Config) *int { return &c.ReplicaAnnouncePort }),
		help:  "Port that a replica reports to its primary. 0 is `port`, or `tls-port` with `tls-replication`.",
	},
	{
		name: "min-replicas-to-write", alias: "min-slaves-to-write", initial: "0",
		value: count.in(func(c *Config) *int { return &c.MinReplicasToWrite }),
		help:  "Refuse writes with fewer healthy replicas than this.",
	},
	{
		name: "min-replicas-max-lag", alias: "min-slaves-max-lag", initial: "10",
		value: seconds(0).in(func(c *Config) *time.Duration { return &c.MinReplicasMaxLag }),
		help:  "Longest silence of a replica that counts as healthy.",
	},
}
