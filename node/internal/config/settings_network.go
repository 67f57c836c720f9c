package config

import (
	"io/fs"
	"math"
	"time"
)

var networkSettings = []setting{
	{
		name: "port", initial: "6379", traits: startOnly,
		value: portNumber.in(func(c *Config) *int { return &c.Port }),
		help:  "TCP port for clients. 0 leaves only `tls-port` and `unixsocket`.",
	},
	{
		name: "bind", initial: "* -::*", traits: startOnly,
		value: bindList.in(func(c *Config) *[]string { return &c.Bind }),
		help:  "Addresses to listen on. `*` is every IPv4 address and `::*` every IPv6 one; an address that starts with `-` may be missing.",
	},
	{
		name: "unixsocket", initial: "", traits: startOnly,
		value: path.in(func(c *Config) *string { return &c.UnixSocket }),
		help:  "Unix socket to listen on.",
	},
	{
		name: "unixsocketgroup", initial: "", traits: startOnly,
		value: anyText.in(func(c *Config) *string { return &c.UnixSocketGroup }),
		help:  "Group that owns the Unix socket.",
	},
	{
		name: "bind-source-addr", initial: "",
		value: sourceAddress.in(func(c *Config) *string { return &c.BindSourceAddr }),
		help:  "Local IP address of the connections that the node opens to client ports. The cluster bus uses `bind`.",
	},
	{
		name: "unixsocketperm", initial: "0", traits: startOnly,
		value: permissions.in(func(c *Config) *fs.FileMode { return &c.UnixSocketPerm }),
		help:  "Permissions of the Unix socket. 0 leaves them to the umask.",
	},
	{
		name: "protected-mode", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ProtectedMode }),
		help:  "Serve only local clients while the default user needs no password.",
	},
	{
		name: "requirepass", initial: "", traits: secret,
		value: anyText.in(func(c *Config) *string { return &c.RequirePass }),
		help:  "Password of the default user, which clients give with AUTH or HELLO.",
	},
	{
		name: "maxclients", initial: "10000",
		value: integer(1, math.MaxUint32).in(func(c *Config) *int { return &c.MaxClients }),
		help:  "Most clients connected at once.",
	},
	{
		name: "timeout", initial: "0",
		value: seconds(0).in(func(c *Config) *time.Duration { return &c.Timeout }),
		help:  "Close a client that has been idle this long. 0 never does.",
	},
	{
		name: "tcp-keepalive", initial: "300",
		value: seconds(0).in(func(c *Config) *time.Duration { return &c.TCPKeepalive }),
		help:  "Probe a silent connection after this long. 0 never does.",
	},
	{
		name: "proto-max-bulk-len", initial: "512mb",
		value: memoryLimit(1<<20, math.MaxInt32, func(m *memoryLimits) *int64 { return &m.argument }),
		help:  "Longest argument or string value.",
	},
	{
		name: "client-query-buffer-limit", initial: "1gb",
		value: memoryLimit(1<<20, math.MaxInt64, func(m *memoryLimits) *int64 { return &m.input }),
		help:  "Most unprocessed input from one client.",
	},
	{
		name: "client-output-buffer-limit", initial: "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
		value: outputLimits.in(func(c *Config) *OutputLimits { return &c.ClientOutputBufferLimit }),
		help:  "Close a `normal`, `replica` or `pubsub` client whose unsent replies reach the hard size, or stay above the soft size for that long. 0 is no limit.",
	},
	{
		name: "event-loops", initial: "0", traits: startOnly,
		value: integer(0, 256).in(func(c *Config) *int { return &c.EventLoops }),
		help:  "Threads that serve clients. 0 is one for each core, within the container's CPU limit.",
	},
}
