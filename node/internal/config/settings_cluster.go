package config

import (
	"math"
	"slices"
	"strings"
	"time"
)

// slotStats also takes Redis's list of what to count, and counts CPU and traffic for any.
var slotStats = codec[bool]{
	syntax: boolean.syntax, manyWords: true, format: boolean.format,
	parse: func(dst *bool, text string) error {
		isMetric := func(word string) bool { return word == "cpu" || word == "net" || word == "mem" }
		if words := strings.Fields(strings.ToLower(text)); len(words) > 0 && len(slices.DeleteFunc(words, isMetric)) == 0 {
			text = "yes"
		}
		return boolean.parse(dst, text)
	},
}

var clusterSettings = []setting{
	{
		name: "cluster-enabled", initial: "no", traits: startOnly,
		value: boolean.in(func(c *Config) *bool { return &c.ClusterEnabled }),
		help:  "Run as a node of a cluster.",
	},
	{
		name: "cluster-databases", initial: "1", traits: startOnly,
		value: integer(1, 1<<16).in(func(c *Config) *int { return &c.ClusterDatabases }),
		help:  "Number of databases in a cluster. Give every node the same.",
	},
	{
		name: "cluster-cross-slot", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterCrossSlot }),
		help:  "Run a request whose keys are in several slots, if this node serves them all.",
	},
	{
		name: "cluster-config-file", initial: "nodes.conf", traits: startOnly,
		value: path.in(func(c *Config) *string { return &c.ClusterConfigFile }),
		help:  "File in which the node keeps its identity and its view of the cluster.",
	},
	{
		name: "cluster-port", initial: "0", traits: startOnly,
		value: portNumber.in(func(c *Config) *int { return &c.ClusterPort }),
		help:  "TCP and UDP port of the cluster bus. 0 is 10000 above `port`, or above `tls-port` with `tls-cluster`.",
	},
	{
		name: "cluster-seeds", initial: "",
		value: seedList.in(func(c *Config) *[]HostPort { return &c.ClusterSeeds }),
		help:  "Client addresses through which a new node joins, and a member finds those that have moved.",
	},
	{
		name: "cluster-secret", initial: "", traits: secret,
		value: anyText.in(func(c *Config) *string { return &c.ClusterSecret }),
		help:  "Encrypts and authenticates the cluster bus. Empty, or `none`, leaves it open.",
	},
	{
		name: "cluster-secret-alternate", initial: "", traits: secret,
		value: anyText.in(func(c *Config) *string { return &c.ClusterSecretAlternate }),
		help:  "A second secret that the bus accepts, while the cluster changes from one to another.",
	},
	{
		name: "cluster-node-timeout", initial: "15000",
		value: duration(time.Millisecond, 1, math.MaxInt64).in(func(c *Config) *time.Duration { return &c.ClusterNodeTimeout }),
		help:  "Silence after which a node is suspected of having failed.",
	},
	{
		name: "cluster-announce-client-ipv4", initial: "",
		value: announcedHost.in(func(c *Config) *string { return &c.ClusterAnnounceClientIPv4 }),
		help:  "Replaces `cluster-announce-ip`.",
	},
	{
		name: "cluster-announce-client-ipv6", initial: "",
		value: announcedHost.in(func(c *Config) *string { return &c.ClusterAnnounceClientIPv6 }),
		help:  "Replaces `cluster-announce-ip`, unless the setting above is set too. All clients are told the same address.",
	},
	{
		name: "cluster-announce-client-port", initial: "0",
		value: portNumber.in(func(c *Config) *int { return &c.ClusterAnnounceClientPort }),
		help:  "Replaces `cluster-announce-port`.",
	},
	{
		name: "cluster-announce-client-tls-port", initial: "0",
		value: portNumber.in(func(c *Config) *int { return &c.ClusterAnnounceClientTLSPort }),
		help:  "Replaces `cluster-announce-tls-port`.",
	},
	{
		name: "cluster-announce-ip", initial: "",
		value: announcedHost.in(func(c *Config) *string { return &c.ClusterAnnounceIP }),
		help:  "Address that clients are told to use for this node.",
	},
	{
		name: "cluster-announce-port", initial: "0",
		value: portNumber.in(func(c *Config) *int { return &c.ClusterAnnouncePort }),
		help:  "Port that clients are told to use. 0 is `port`.",
	},
	{
		name: "cluster-announce-tls-port", initial: "0",
		value: portNumber.in(func(c *Config) *int { return &c.ClusterAnnounceTLSPort }),
		help:  "Port that TLS clients are told to use. 0 is `tls-port`.",
	},
	{
		name: "cluster-announce-bus-port", initial: "0",
		value: portNumber.in(func(c *Config) *int { return &c.ClusterAnnounceBusPort }),
		help:  "Bus port that other nodes are told to use. 0 is the one listened on.",
	},
	{
		name: "cluster-announce-hostname", initial: "",
		value: hostname.in(func(c *Config) *string { return &c.ClusterAnnounceHostname }),
		help:  "Host name that clients are told for this node.",
	},
	{
		name: "cluster-preferred-endpoint-type", initial: "ip",
		value: oneOf[EndpointType](endpointTypeNames...).in(func(c *Config) *EndpointType { return &c.ClusterPreferredEndpointType }),
		help:  "How redirections and CLUSTER SLOTS name a node.",
	},
	{
		name: "cluster-require-full-coverage", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterRequireFullCoverage }),
		help:  "Refuse all keys while any slot has no working primary.",
	},
	{
		name: "cluster-allow-reads-when-down", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterAllowReadsWhenDown }),
		help:  "Answer reads while the cluster is down.",
	},
	{
		name: "cluster-allow-pubsubshard-when-down", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterAllowPubSubShardWhenDown }),
		help:  "Serve shard channels while the cluster is down.",
	},
	{
		name: "cluster-replica-no-failover", alias: "cluster-slave-no-failover", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterReplicaNoFailover }),
		help:  "Never take over from the primary unasked.",
	},
	{
		name: "cluster-replica-validity-factor", alias: "cluster-slave-validity-factor", initial: "10",
		value: count.in(func(c *Config) *int { return &c.ClusterReplicaValidityFactor }),
		help:  "Node timeouts for which a replica may have lacked a write, and still take over. 0 is any number.",
	},
	{
		name: "availability-zone", initial: "",
		value: zoneName.in(func(c *Config) *string { return &c.AvailabilityZone }),
		help:  "The zone or rack of this node, which INFO and HELLO show. Primaries and voters spread over zones, or over hosts where there are none.",
	},
	{
		name: "cluster-spread-primaries", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterSpreadPrimaries }),
		help:  "Let this primary hand over to a replica when its zone has more than its share of the primaries.",
	},
	{
		name: "cluster-spread-delay", initial: "10000",
		value: duration(time.Millisecond, 0, math.MaxInt64).in(func(c *Config) *time.Duration { return &c.ClusterSpreadDelay }),
		help:  "How long a replica must have been up before a primary hands over to it to even out the zones.",
	},
	{
		name: "cluster-set-aside-files", initial: "3",
		value: count.in(func(c *Config) *int { return &c.ClusterSetAsideFiles }),
		help:  "How many copies a node keeps of data that a full sync replaced although the primary lacked some of it. 0 makes none.",
	},
	{
		name: "cluster-allow-replica-migration", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterAllowReplicaMigration }),
		help:  "Let a spare replica move to a primary that has none.",
	},
	{
		name: "cluster-migration-barrier", initial: "1",
		value: count.in(func(c *Config) *int { return &c.ClusterMigrationBarrier }),
		help:  "Replicas that must stay with a primary for another to move away.",
	},
	{
		name: "cluster-slot-stats-enabled", initial: "no",
		value: slotStats.in(func(c *Config) *bool { return &c.ClusterSlotStatsEnabled }),
		help:  "Count CPU time and traffic by slot, for CLUSTER SLOT-STATS.",
	},
	{
		name: "cluster-durability", initial: "async",
		value: oneOf[Durability](durabilityNames...).in(func(c *Config) *Durability { return &c.ClusterDurability }),
		help:  "With `quorum`, a write is acknowledged only once a majority of its shard holds it, and reads are linearizable.",
	},
	{
		name: "cluster-fast-failover", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.ClusterFastFailover }),
		help:  "Fail a primary over at once when its port refuses connections. Turn it off behind a firewall that rejects rather than drops.",
	},
}

// IsSingleDBCluster reports whether the node refuses other databases as a Redis cluster does.
func (c *Config) IsSingleDBCluster() bool { return c.ClusterEnabled && c.Databases == 1 }
