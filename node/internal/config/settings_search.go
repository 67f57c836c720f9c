package config

import "time"

var searchSettings = []setting{
	{
		name: "search-timeout", initial: "10000",
		value: duration(time.Millisecond, 0, 600_000).in(func(c *Config) *time.Duration { return &c.SearchTimeout }),
		help:  "How long a query without `TIMEOUT` may take before it fails. 0 allows the most, which is ten minutes.",
	},
}
