package config

import "log/slog"

// Access says which clients may do something dangerous.
type Access uint8

// The levels of access.
const (
	AccessNone Access = iota
	AccessAll
	AccessLocal // loopback and Unix-socket clients
)

var accessNames = []string{"no", "yes", "local"}

// Allows reports whether a client, local or not, has access.
func (a Access) Allows(local bool) bool {
	return a == AccessAll || a == AccessLocal && local
}

// EvictionPolicy chooses the keys to drop when memory is full.
type EvictionPolicy uint8

// The eviction policies. The volatile ones choose among keys with an expiry.
const (
	VolatileLRU EvictionPolicy = iota
	VolatileLFU
	VolatileRandom
	VolatileTTL
	VolatileLRM
	AllKeysLRU
	AllKeysLFU
	AllKeysRandom
	AllKeysLRM
	NoEviction
)

var evictionPolicyNames = []string{
	"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl", "volatile-lrm",
	"allkeys-lru", "allkeys-lfu", "allkeys-random", "allkeys-lrm", "noeviction",
}

func (p EvictionPolicy) String() string { return evictionPolicyNames[p] }

// Volatile reports whether only keys with an expiry may be evicted.
func (p EvictionPolicy) Volatile() bool { return p <= VolatileLRM }

// LRM reports whether keys record when they were changed rather than used.
func (p EvictionPolicy) LRM() bool { return p == VolatileLRM || p == AllKeysLRM }

// LFU reports whether keys record how often they are used rather than when.
func (p EvictionPolicy) LFU() bool { return p == VolatileLFU || p == AllKeysLFU }

// FsyncPolicy says when the AOF is synced to disk.
type FsyncPolicy uint8

// The values of appendfsync.
const (
	FsyncEverySecond FsyncPolicy = iota
	FsyncAlways
	FsyncNever
)

var fsyncPolicyNames = []string{"everysec", "always", "no"}

func (p FsyncPolicy) String() string { return fsyncPolicyNames[p] }

// PropagationErrors says what follows when a replayed command fails on the node's data.
type PropagationErrors uint8

// The values of propagation-error-behavior.
const (
	PropagationIgnore PropagationErrors = iota
	PropagationPanic
	PropagationPanicOnReplicas
)

var propagationErrorsNames = []string{"ignore", "panic", "panic-on-replicas"}

func (p PropagationErrors) String() string { return propagationErrorsNames[p] }

// EndpointType says how redirections name a node.
type EndpointType uint8

// The values of cluster-preferred-endpoint-type.
const (
	EndpointIP EndpointType = iota
	EndpointHostname
	EndpointUnknown
)

var endpointTypeNames = []string{"ip", "hostname", "unknown-endpoint"}

// Supervisor names the service manager that waits for the node to be ready.
type Supervisor uint8

// The values of supervised.
const (
	SupervisorUpstart Supervisor = iota
	SupervisorSystemd
	SupervisorAuto
	SupervisorNone
)

var supervisorNames = []string{"upstart", "systemd", "auto", "no"}

// LogFormat is the layout of a log line.
type LogFormat uint8

// The values of log-format.
const (
	LogText LogFormat = iota
	LogJSON
)

var logFormatNames = []string{"text", "json"}

// LogLevel is the least severity that is logged. It is a slog.Leveler.
type LogLevel uint8

// The values of loglevel.
const (
	LogDebug LogLevel = iota
	LogVerbose
	LogNotice
	LogWarning
	LogNothing
)

var logLevelNames = []string{"debug", "verbose", "notice", "warning", "nothing"}

// Level returns the slog level that corresponds to l.
func (l LogLevel) Level() slog.Level {
	return [...]slog.Level{slog.LevelDebug, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError + 1}[l]
}

// Durability says when a cluster's primary acknowledges a write.
type Durability uint8

// The values of cluster-durability.
const (
	DurabilityAsync Durability = iota
	DurabilityQuorum
)

var durabilityNames = []string{"async", "quorum"}

// CertificateUser says which field of a client's certificate names its user.
type CertificateUser uint8

// The values of tls-auth-clients-user.
const (
	NoCertificateUser CertificateUser = iota
	UserInCommonName
	UserInURI
)
