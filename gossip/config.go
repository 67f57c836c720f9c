// Package gossip keeps a node's place in a cluster: who the members are, who
// owns which slot, who is down and who takes over.
//
// An [Agent] runs the protocol and keeps its state in a nodes.conf. It knows
// nothing of keys or clients. Its user routes requests by the current [View],
// accepts writes only while [Agent.Leased], and takes on the role that each
// new View gives it.
package gossip

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/bus"
	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
)

// Config is what an Agent needs to start.
type Config struct {
	// File is the path of nodes.conf. Without that file the node is a new one.
	File string
	// Bind lists the addresses that the bus listens on. With an unspecified
	// address among them, the node learns its own from a MEET or a seed.
	Bind []netip.Addr
	// Port and TLSPort, of which one may be zero, are where the node serves
	// clients. BusPort is for UDP and TCP.
	Port, TLSPort, BusPort uint16

	Settings Settings

	// Status is called many times a second. It must return at once, and must
	// not call the Agent. Nil stands for a node without data.
	Status func() Status
	// OnProgress, if set, is called when Acknowledgeable may have grown,
	// under the same conditions as Status.
	OnProgress func()
	// Logger may be nil.
	Logger *slog.Logger
}

// Settings are the part of a Config that can change while the Agent runs.
type Settings struct {
	// NodeTimeout is the silence after which a node is suspected.
	NodeTimeout time.Duration
	// FastFailover takes a refused connection as proof that a node is dead.
	FastFailover bool
	// RequireFullCoverage sets View.Down while any slot has no working owner.
	RequireFullCoverage bool

	// These replace the node's own address in what clients are told. Other
	// nodes use them too only if AnnounceBusPort is set.
	AnnounceHost, AnnounceHostname string
	AnnouncePort, AnnounceBusPort  uint16
	AnnounceTLSPort                uint16

	// Secret encrypts and authenticates the bus. Messages made with
	// AlternateSecret are accepted too, which lets a cluster change its secret
	// one node at a time. An empty Secret is [NoSecret].
	Secret, AlternateSecret string

	// Quorum says that this node acknowledges only what a majority of its shard
	// holds. Such a replica never moves to another shard by itself.
	Quorum bool

	// Priority ranks this replica for promotion: the lower the sooner, and
	// zero never.
	Priority uint32
	// NoFailover keeps this replica from taking over unasked.
	NoFailover bool
	// ValidityFactor is how many node timeouts this replica may have been cut
	// off before its primary failed, and still take over. Zero is any number.
	ValidityFactor int

	// LinkKey, of 255 bytes at most, reaches the other members as Node.LinkKey. The Agent gives it no meaning.
	LinkKey string

	// Zone names what this node may fail together with, in 255 bytes at most.
	// Without one that is what [Agent.SetZone] gave it, or else its host.
	Zone string
	// Spread lets this primary hand over when its zone has more than its share
	// of primaries, to a replica that has been up for SpreadDelay.
	Spread      bool
	SpreadDelay time.Duration

	// AllowMigration lets this replica move to a primary that has none, if at
	// least MigrationBarrier others stay behind.
	AllowMigration   bool
	MigrationBarrier int
}

// NoSecret is the secret of an open bus, which anybody can read and write to.
const NoSecret = bus.NoSecret

// IsOpen reports whether the bus accepts messages from a node without a secret.
func (s Settings) IsOpen() bool {
	return s.secrets().Own == NoSecret || s.AlternateSecret == NoSecret
}

func (s Settings) secrets() bus.Secrets {
	return bus.Secrets{Own: cmp.Or(s.Secret, NoSecret), Alternate: s.AlternateSecret}
}

// Status is the state of the node's data.
type Status struct {
	// Stalled makes the Agent fall silent, so that a hung node is replaced.
	Stalled bool
	// Sick says that the node's disk does not keep what its settings promise.
	// A sick primary hands over to a healthy replica.
	Sick bool
	// Loading is set from the start until the node has read its files.
	Loading bool
	// Governed says that the shard's own quorum decides whose data counts, so
	// that a restarted primary need not wait for its replicas.
	Governed bool
	// Halted says that the node cannot apply its primary's writes. The cluster
	// then treats it as it would with Settings.NoFailover.
	Halted bool
	// Age is how old the data in those files is.
	Age time.Duration
	// Offset is the replication offset, and zero for a node without data.
	Offset int64
	// Following is the ID of the primary that this node has synced with and
	// is receiving writes from, or empty.
	Following string
	// Paused echoes View.Pause once writes have stopped and Offset covers
	// all of them.
	Paused uint64
	// Lineage is how a slotd node names its data's history and its replicas'
	// progress. Without it, copies are compared by Offset and Age alone.
	Lineage *lineage.Status
}

func (c *Config) validate() error {
	switch {
	case c.File == "":
		return errors.New("gossip: Config.File is empty")
	case len(c.Bind) == 0:
		return errors.New("gossip: Config.Bind is empty")
	case c.Port == 0 && c.TLSPort == 0 || c.BusPort == 0:
		return errors.New("gossip: Config.BusPort, and Config.Port or Config.TLSPort, must be set")
	}
	return c.Settings.validate()
}

func (s *Settings) validate() error {
	if s.NodeTimeout < time.Millisecond {
		return fmt.Errorf("a node timeout of %v is too short (at least 1ms)", s.NodeTimeout)
	}
	if len(s.LinkKey) > wire.MaxNameLen {
		return errors.New("the link key is too long")
	}
	return errors.Join(checkZone(s.Zone), wire.CheckName(s.AnnounceHost), wire.CheckName(s.AnnounceHostname))
}

// protocolSettings combines the fixed part of the Config with s.
func (c *Config) protocolSettings(s Settings) protocol.Settings {
	address := wire.Address{IP: ownAddress(c.Bind), Port: c.Port, TLSPort: c.TLSPort, BusPort: c.BusPort}
	if s.AnnounceBusPort != 0 {
		address.BusPort = s.AnnounceBusPort
		if s.AnnouncePort != 0 {
			address.Port = s.AnnouncePort
		}
		if s.AnnounceTLSPort != 0 {
			address.TLSPort = s.AnnounceTLSPort
		}
		if ip, err := netip.ParseAddr(s.AnnounceHost); err == nil {
			address.IP = plain(ip)
		}
	}
	return protocol.Settings{
		Address: address,
		Announce: wire.Endpoint{
			Host: s.AnnounceHost, Hostname: s.AnnounceHostname, Port: s.AnnouncePort, BusPort: s.AnnounceBusPort,
			TLSPort: s.AnnounceTLSPort,
		},
		NodeTimeout:         min(s.NodeTimeout, wire.MaxPromise),
		DetectRefusal:       s.FastFailover,
		RequireFullCoverage: s.RequireFullCoverage,
		Quorum:              s.Quorum,
		Priority:            s.Priority,
		NoFailover:          s.NoFailover,
		ValidityFactor:      max(s.ValidityFactor, 0),
		LinkKey:             s.LinkKey,
		Zone:                s.Zone,
		Spread:              s.Spread,
		SpreadDelay:         s.SpreadDelay,
		AllowMigration:      s.AllowMigration,
		MigrationBarrier:    min(max(s.MigrationBarrier, 0), wire.MaxNodes),
	}
}

// ownAddress returns the address that bind implies, if it implies one.
func ownAddress(bind []netip.Addr) netip.Addr {
	if slices.ContainsFunc(bind, netip.Addr.IsUnspecified) {
		return netip.Addr{}
	}
	routable := slices.IndexFunc(bind, func(ip netip.Addr) bool { return !ip.IsLoopback() })
	return plain(bind[max(routable, 0)])
}

func (s Status) forProtocol() protocol.Status {
	status := protocol.Status{
		Sick: s.Sick, Loading: s.Loading, Governed: s.Governed, Age: s.Age, Offset: max(s.Offset, 0), Paused: s.Paused,
	}
	status.Halted = s.Halted
	if s.Following != "" {
		status.Following, _ = wire.ParseID(s.Following) // a malformed ID is nobody
	}
	if s.Lineage != nil {
		status.Lineage = *s.Lineage
		status.Shard, _ = wire.ParseID(s.Lineage.Shard)
	}
	return status
}
