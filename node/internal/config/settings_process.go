package config

import (
	"math"
	"time"
)

var processSettings = []setting{
	{
		name: "dir", initial: ".", traits: protected,
		value: path.in(func(c *Config) *string { return &c.Dir }),
		help:  "Folder of the data files. Other relative paths start here.",
	},
	{
		name: "daemonize", initial: "no", traits: startOnly,
		value: boolean.in(func(c *Config) *bool { return &c.Daemonize }),
		help:  "Go into the background once the node has started.",
	},
	{
		name: "supervised", initial: "no", traits: startOnly,
		value: oneOf[Supervisor](supervisorNames...).in(func(c *Config) *Supervisor { return &c.Supervised }),
		help:  "Service manager to tell when the node is ready. A supervised node stays in the foreground.",
	},
	{
		name: "pidfile", initial: "", traits: startOnly,
		value: path.in(func(c *Config) *string { return &c.PidFile }),
		help:  "File that holds the process ID while the node runs.",
	},
	{
		name: "logfile", initial: "", traits: startOnly,
		value: path.in(func(c *Config) *string { return &c.LogFile }),
		help:  "File to append the log to, reopened when it is rotated. Empty is standard output.",
	},
	{
		name: "loglevel", initial: "notice",
		value: oneOf[LogLevel](logLevelNames...).in(func(c *Config) *LogLevel { return &c.LogLevel }),
		help:  "Least severity to log. `verbose` is the same as `debug`.",
	},
	{
		name: "log-format", initial: "text", traits: startOnly,
		value: oneOf[LogFormat](logFormatNames...).or(map[string]string{"legacy": "text", "logfmt": "text"}).in(func(c *Config) *LogFormat { return &c.LogFormat }),
		help:  "Layout of log lines.",
	},
	{
		name: "shutdown-timeout", initial: "10",
		value: seconds(0).in(func(c *Config) *time.Duration { return &c.ShutdownTimeout }),
		help:  "How long a stopping primary waits for its replicas.",
	},
	{
		name: "shutdown-on-sigint", initial: "default",
		value: shutdownFlags.in(func(c *Config) *ShutdownFlags { return &c.ShutdownOnSigint }),
		help:  "The SHUTDOWN options that SIGINT stands for.",
	},
	{
		name: "shutdown-on-sigterm", initial: "default",
		value: shutdownFlags.in(func(c *Config) *ShutdownFlags { return &c.ShutdownOnSigterm }),
		help:  "The SHUTDOWN options that SIGTERM stands for.",
	},
	{
		name: "enable-debug-command", initial: "no", traits: startOnly,
		value: oneOf[Access](accessNames...).in(func(c *Config) *Access { return &c.EnableDebugCommand }),
		help:  "Who may use DEBUG.",
	},
	{
		name: "enable-protected-configs", initial: "no", traits: startOnly,
		value: oneOf[Access](accessNames...).in(func(c *Config) *Access { return &c.EnableProtectedConfigs }),
		help:  "Who may change a protected setting with CONFIG SET.",
	},
}

var monitoringSettings = []setting{
	{
		name: "http-port", initial: "0", traits: startOnly,
		value: portNumber.in(func(c *Config) *int { return &c.HTTPPort }),
		help:  "TCP port for `/healthz`, `/readyz` and `/metrics`, which need no password. 0 turns HTTP off.",
	},
	{
		name: "http-bind", initial: "", traits: startOnly,
		value: bindList.in(func(c *Config) *[]string { return &c.HTTPBind }),
		help:  "Addresses to serve HTTP on. Empty is those of `bind`.",
	},
	{
		name: "http-pprof", initial: "no",
		value: oneOf[Access](accessNames...).in(func(c *Config) *Access { return &c.HTTPPprof }),
		help:  "Who may take profiles at `/debug/pprof/`.",
	},
	{
		name: "slowlog-log-slower-than", alias: "commandlog-execution-slower-than", initial: "10000",
		value: duration(time.Microsecond, -1, math.MaxInt64).in(func(c *Config) *time.Duration { return &c.SlowlogLogSlowerThan }),
		help:  "Record commands that run at least this long in SLOWLOG. -1 records none.",
	},
	{
		name: "slowlog-max-len", alias: "commandlog-slow-execution-max-len", initial: "128",
		value: largeCount.in(func(c *Config) *int { return &c.SlowlogMaxLen }),
		help:  "Entries that SLOWLOG keeps.",
	},
	{
		name: "commandlog-request-larger-than", initial: "1048576",
		value: integer(-1, math.MaxInt64).in(func(c *Config) *int { return &c.CommandlogRequestLargerThan }),
		help:  "Record commands whose request has at least this many bytes in COMMANDLOG. -1 records none.",
	},
	{
		name: "commandlog-large-request-max-len", initial: "128",
		value: largeCount.in(func(c *Config) *int { return &c.CommandlogLargeRequestMaxLen }),
		help:  "Entries that the large-request log keeps.",
	},
	{
		name: "commandlog-reply-larger-than", initial: "1048576",
		value: integer(-1, math.MaxInt64).in(func(c *Config) *int { return &c.CommandlogReplyLargerThan }),
		help:  "Record commands whose reply has at least this many bytes in COMMANDLOG. -1 records none.",
	},
	{
		name: "commandlog-large-reply-max-len", initial: "128",
		value: largeCount.in(func(c *Config) *int { return &c.CommandlogLargeReplyMaxLen }),
		help:  "Entries that the large-reply log keeps.",
	},
	{
		name: "latency-monitor-threshold", initial: "0",
		value: duration(time.Millisecond, 0, math.MaxInt64).in(func(c *Config) *time.Duration { return &c.LatencyMonitorThreshold }),
		help:  "Record events that take at least this long for LATENCY. 0 records none.",
	},
}
