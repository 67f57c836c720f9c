package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"strings"
	"time"
)

var proxySettings = []setting{
	{
		name: "proxy", initial: "", traits: startOnly,
		value: proxiedNodes.in(func(c *Config) *[]string { return &c.Proxy }),
		help:  "Hold no data, and be a [proxy](../guides/proxy.md) for the cluster that these nodes are in.",
	},
	{
		name: "proxy-hold-timeout", initial: "20000", traits: startOnly,
		value: duration(time.Millisecond, 1, math.MaxInt32).in(func(c *Config) *time.Duration { return &c.ProxyHoldTimeout }),
		help:  "How long a request may wait for a node to serve its slot. A little more than `cluster-node-timeout` covers a failover.",
	},
	{
		name: "proxy-reply-timeout", initial: "60000", traits: startOnly,
		value: duration(time.Millisecond, 1, math.MaxInt32).in(func(c *Config) *time.Duration { return &c.ProxyReplyTimeout }),
		help:  "Give up on a connection to a node that owes a reply and is silent this long. Blocking commands are exempt.",
	},
	{
		name: "proxy-read-from", initial: "primary", traits: startOnly,
		value: oneOf[ReadSource]("primary", "nearest-replica").in(func(c *Config) *ReadSource { return &c.ProxyReadFrom }),
		help:  "Where a proxy sends reads. A replica may lag, so a client may not see its own last write.",
	},
	{
		name: "proxy-uncertain-write", initial: "error", traits: startOnly,
		value: oneOf[UncertainWrite]("error", "disconnect").in(func(c *Config) *UncertainWrite { return &c.ProxyUncertainWrite }),
		help:  "What a client gets for a write that may have run. After a disconnection job workers carry on, but some clients send the write again.",
	},
}

// ReadSource is where a proxy sends reads.
type ReadSource uint8

// The values of proxy-read-from.
const (
	ReadFromPrimary ReadSource = iota
	ReadFromNearestReplica
)

// UncertainWrite is how a proxy tells a client that a write may have run.
type UncertainWrite uint8

// The values of proxy-uncertain-write.
const (
	UncertainError UncertainWrite = iota
	UncertainDisconnect
)

var proxiedNodes = codec[[]string]{
	syntax:    "`host:port`, with commas between",
	manyWords: true,
	parse: func(dst *[]string, text string) error {
		addrs := strings.Fields(strings.ReplaceAll(text, ",", " "))
		for _, addr := range addrs {
			var number int
			host, port, err := net.SplitHostPort(addr)
			if err != nil || !IsHost(host) || portNumber.parse(&number, port) != nil || number == 0 {
				return fmt.Errorf("%.80q is not an address such as 10.0.0.1:6379", addr)
			}
		}
		*dst = addrs
		return nil
	},
	format: func(addrs []string) string { return strings.Join(addrs, ",") },
}

// IsProxy reports whether the process is a proxy rather than a node.
func (c *Config) IsProxy() bool { return len(c.Proxy) > 0 }

// checkProxy refuses the settings that ask a proxy for something it cannot do.
func (c *Config) checkProxy() error {
	switch {
	case c.Sentinel:
		return errors.New("proxy cannot be used with --sentinel")
	case c.ClusterEnabled, c.ReplicaOf != HostPort{}, c.AppendOnly:
		return errors.New("a proxy holds no data, so it cannot be used with cluster-enabled, replicaof or appendonly")
	case c.ACLFile != "", len(c.Users) > 0, len(c.Renames) > 0:
		return errors.New("a proxy applies the cluster's users and commands, so set aclfile, user and rename-command on the nodes")
	}
	return nil
}
