package config

import (
	"math"
)

var persistenceSettings = []setting{
	{
		name: "save", initial: "3600 1 300 100 60 10000", traits: additive,
		value: saveRules.in(func(c *Config) *[]SaveRule { return &c.Save }),
		help:  "Write a snapshot when, for any pair, that long has passed with that many changes. Empty turns it off.",
	},
	{
		name: "dbfilename", initial: "dump.rdb", traits: protected,
		value: fileName("dbfilename", "filename").in(func(c *Config) *string { return &c.DBFilename }),
		help:  "Name of the snapshot in `dir`.",
	},
	{
		name: "rdbcompression", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.RDBCompression }),
		help:  "Compress strings in snapshots.",
	},
	{
		name: "rdbchecksum", initial: "yes", traits: startOnly,
		value: boolean.in(func(c *Config) *bool { return &c.RDBChecksum }),
		help:  "End snapshots with a checksum.",
	},
	{
		name: "stop-writes-on-bgsave-error", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.StopWritesOnBgsaveError }),
		help:  "Refuse writes while the last snapshot has failed.",
	},
	{
		name: "appendonly", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.AppendOnly }),
		help:  "Record every write in the append-only file (AOF).",
	},
	{
		name: "appendfilename", initial: "appendonly.aof", traits: startOnly,
		value: fileName("appendfilename", "filename").in(func(c *Config) *string { return &c.AppendFilename }),
		help:  "Prefix of the names of the AOF's files.",
	},
	{
		name: "appenddirname", initial: "appendonlydir", traits: startOnly,
		value: fileName("appenddirname", "dirname").in(func(c *Config) *string { return &c.AppendDirname }),
		help:  "Name of the AOF's folder in `dir`.",
	},
	{
		name: "appendfsync", initial: "everysec",
		value: oneOf[FsyncPolicy](fsyncPolicyNames...).in(func(c *Config) *FsyncPolicy { return &c.AppendFsync }),
		help:  "When the AOF is synced to disk: every second, before each reply, or when the system chooses.",
	},
	{
		name: "no-appendfsync-on-rewrite", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.NoAppendFsyncOnRewrite }),
		help:  "Do not sync the AOF while a snapshot or rewrite runs.",
	},
	{
		name: "aof-load-truncated", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.AOFLoadTruncated }),
		help:  "Cut an incomplete last record off the AOF rather than refuse to start.",
	},
	{
		name: "aof-use-rdb-preamble", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.AOFUseRDBPreamble }),
		help:  "Write the AOF's base as a snapshot rather than as commands.",
	},
	{
		name: "aof-timestamp-enabled", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.AOFTimestampEnabled }),
		help:  "Note in the AOF the second in which commands ran. In a cluster, also keep their times in the backlog.",
	},
	{
		name: "auto-aof-rewrite-percentage", initial: "100",
		value: count.in(func(c *Config) *int { return &c.AutoAOFRewritePercentage }),
		help:  "Rewrite the AOF when it has grown by this much since the last rewrite. 0 never does.",
	},
	{
		name: "auto-aof-rewrite-min-size", initial: "64mb",
		value: size[int64](0, math.MaxInt64).in(func(c *Config) *int64 { return &c.AutoAOFRewriteMinSize }),
		help:  "Smallest AOF that is rewritten automatically.",
	},
}
