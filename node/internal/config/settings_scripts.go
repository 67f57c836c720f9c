package config

import (
	"math"
	"time"
)

var scriptSettings = []setting{
	{
		name: "busy-reply-threshold", alias: "lua-time-limit", initial: "5000",
		value: duration(time.Millisecond, 0, math.MaxInt64).in(func(c *Config) *time.Duration { return &c.BusyReplyThreshold }),
		help:  "How long a script runs before the clients that wait for it get `BUSY`. 0 lets them wait.",
	},
	{
		name: "script-memory-limit", initial: "512mb",
		value: size[int64](16<<20, 1<<40).in(func(c *Config) *int64 { return &c.ScriptMemoryLimit }),
		help:  "How much memory one script may hold before it is ended. Garbage does not count.",
	},
}
