// Package config holds a node's settings.
//
// One table describes every setting: its names, default, syntax and help. The
// command line, redis.conf and YAML files, CONFIG GET, SET and REWRITE, --help
// and the reference page all read it. To add a setting, add a field to Config
// and a row to one of the settings_*.go files.
package config

import (
	"io/fs"
	"maps"
	"path/filepath"
	"time"

	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Config is a complete set of settings. Each field holds the setting of the
// same name, with sizes in bytes. A Config that a Live has published is
// immutable, and so are the slices in it.
type Config struct {
	// File is the absolute path of the file that was loaded, if there was one.
	File string
	// Sentinel is set by --sentinel. SentinelLines are as they were at the start.
	Sentinel      bool
	SentinelLines []SentinelLine

	// Network.
	Port int
	// Bind keeps Redis's notation; BindAddrs decodes it.
	Bind                    []string
	UnixSocket              string
	UnixSocketGroup         string
	BindSourceAddr          string
	UnixSocketPerm          fs.FileMode
	ProtectedMode           bool
	RequirePass             string
	MaxClients              int
	Timeout                 time.Duration
	TCPKeepalive            time.Duration
	ProtoMaxBulkLen         int64
	ClientQueryBufferLimit  int64
	ClientOutputBufferLimit OutputLimits
	EventLoops              int

	TLSSettings

	// Access. Users and Renames hold the user and rename-command lines as they were at the start.
	Users            []acl.Definition
	Renames          []Rename
	ACLFile          string
	ACLPubSubDefault ChannelDefault
	ACLLogMaxLen     int

	// Process.
	Dir                    string
	Daemonize              bool
	Supervised             Supervisor
	PidFile                string
	LogFile                string
	LogLevel               LogLevel
	LogFormat              LogFormat
	ShutdownTimeout        time.Duration
	ShutdownOnSigint       ShutdownFlags
	ShutdownOnSigterm      ShutdownFlags
	EnableDebugCommand     Access
	EnableProtectedConfigs Access

	// Data.
	Databases            int
	NotifyKeyspaceEvents KeyspaceEvents
	Limits               types.Limits

	// Memory.
	memory memoryLimits
	// MaxMemory, like ProtoMaxBulkLen and ClientQueryBufferLimit, is the limit in force.
	MaxMemory                             int64
	MaxMemoryClients                      ClientMemory
	MaxMemoryPolicy                       EvictionPolicy
	StreamIDMPDuration, StreamIDMPMaxSize int
	ImportMode                            bool
	MaxMemorySamples                      int
	TrackingTableMaxKeys                  int
	LFULogFactor                          int
	LFUDecayTime                          time.Duration

	// Search.
	SearchTimeout time.Duration

	// Scripts.
	BusyReplyThreshold time.Duration
	ScriptMemoryLimit  int64

	// Monitoring.
	SlowlogLogSlowerThan                                      time.Duration // negative turns the log off
	SlowlogMaxLen                                             int
	CommandlogRequestLargerThan, CommandlogLargeRequestMaxLen int
	CommandlogReplyLargerThan, CommandlogLargeReplyMaxLen     int
	LatencyMonitorThreshold                                   time.Duration
	HTTPPort                                                  int
	HTTPBind                                                  []string
	HTTPPprof                                                 Access

	// Persistence.
	Save                     []SaveRule
	DBFilename               string
	RDBCompression           bool
	RDBChecksum              bool
	StopWritesOnBgsaveError  bool
	AppendOnly               bool
	AppendFilename           string
	AppendDirname            string
	AppendFsync              FsyncPolicy
	NoAppendFsyncOnRewrite   bool
	AOFLoadTruncated         bool
	AOFUseRDBPreamble        bool
	AOFTimestampEnabled      bool
	AutoAOFRewritePercentage int
	AutoAOFRewriteMinSize    int64

	// Replication.
	ReplicaOf              HostPort
	MasterAuth             string
	MasterUser             string
	ReplBacklogSize        int64
	ReplBacklogTTL         time.Duration
	ReplSpoolLimit         int64
	ReplTimeout            time.Duration
	ReplPingReplicaPeriod  time.Duration
	ReplicaPriority        int
	ReplicaAnnounced       bool
	ReplicaReadOnly        bool
	ReplicaServeStaleData  bool
	ReplicaIgnoreMaxMemory bool
	ReplicaAnnounceIP      string
	ReplicaAnnouncePort    int
	MinReplicasToWrite     int
	MinReplicasMaxLag      time.Duration

	PropagationErrorBehavior     PropagationErrors
	ReplicaIgnoreDiskWriteErrors bool

	// Cluster.
	ClusterEnabled                  bool
	ClusterDatabases                int
	ClusterCrossSlot                bool
	ClusterConfigFile               string
	ClusterPort                     int
	ClusterSeeds                    []HostPort
	ClusterSecret                   string
	ClusterSecretAlternate          string
	ClusterNodeTimeout              time.Duration
	ClusterAnnounceIP               string
	ClusterAnnounceClientIPv4       string
	ClusterAnnounceClientIPv6       string
	ClusterAnnounceClientPort       int
	ClusterAnnounceClientTLSPort    int
	ClusterAnnouncePort             int
	ClusterAnnounceTLSPort          int
	ClusterAnnounceBusPort          int
	ClusterAnnounceHostname         string
	ClusterPreferredEndpointType    EndpointType
	ClusterRequireFullCoverage      bool
	ClusterAllowReadsWhenDown       bool
	ClusterAllowPubSubShardWhenDown bool
	ClusterReplicaNoFailover        bool
	ClusterReplicaValidityFactor    int
	AvailabilityZone                string
	ClusterSpreadPrimaries          bool
	ClusterSpreadDelay              time.Duration
	ClusterSetAsideFiles            int
	ClusterAllowReplicaMigration    bool
	ClusterMigrationBarrier         int
	ClusterSlotStatsEnabled         bool
	ClusterDurability               Durability
	ClusterFastFailover             bool

	// Proxy.
	Proxy               []string
	ProxyHoldTimeout    time.Duration
	ProxyReadFrom       ReadSource
	ProxyUncertainWrite UncertainWrite
	ProxyReplyTimeout   time.Duration

	// inert holds, by name, the values given to settings that have no effect.
	inert map[string]string
}

// Default returns the settings of a node that was given none.
func Default() *Config {
	c := &Config{inert: map[string]string{}}
	for s := range allSettings {
		if s.value.support != honoured {
			continue
		}
		if err := s.value.parse(c, s.initial); err != nil {
			panic("config: default of " + s.name + ": " + err.Error())
		}
	}
	return c
}

// Clone returns a copy whose fields can be replaced without affecting c.
func (c *Config) Clone() *Config {
	clone := *c
	clone.inert = maps.Clone(c.inert)
	return &clone
}

// Path resolves a file name against Dir. Many nodes can share a process, so
// none of them changes the working directory.
func (c *Config) Path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.Dir, name)
}

// BusPort returns the port of the cluster bus.
func (c *Config) BusPort() int {
	if c.ClusterPort != 0 {
		return c.ClusterPort
	}
	return c.ClusterClientPort() + 10000
}
