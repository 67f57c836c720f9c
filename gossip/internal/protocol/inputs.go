package protocol

import (
	"cmp"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
)

// Settings are the operator's choices. All of them can change at run time.
type Settings struct {
	// Address is where other nodes reach this one. Without an IP, the node
	// keeps the one that it has learned.
	Address wire.Address
	// Announce is what clients are told. Zero fields are taken from Address.
	Announce wire.Endpoint

	NodeTimeout         time.Duration
	DetectRefusal       bool // a refused connection proves that a process is dead
	RequireFullCoverage bool

	Quorum         bool
	Priority       uint32
	NoFailover     bool
	ValidityFactor int

	LinkKey string

	Zone string
	// Spread lets this primary hand over, to even out the zones, to a replica that has been up for SpreadDelay.
	Spread      bool
	SpreadDelay time.Duration

	AllowMigration   bool
	MigrationBarrier int
}

// Status is what the protocol needs to know of the node's data.
type Status struct {
	Loading bool
	// Sick says that the disk does not keep what the settings promise.
	Sick bool
	// Halted says that the node cannot apply its primary's writes.
	Halted bool
	// Governed says that the shard's own quorum decides whose data counts.
	Governed bool
	Offset   int64 // the replication offset; zero without data
	// Age is how old the loaded data was when it was loaded.
	Age time.Duration
	// Following is the primary that the node has synced with and is receiving
	// writes from, or zero.
	Following wire.ID
	// Paused echoes Snapshot.Pause once writes have stopped and Offset
	// covers all of them.
	Paused uint64
	// Lineage is zero for a caller that keeps none. Shard is its Shard.
	Lineage lineage.Status
	Shard   wire.ID
}

// Configure replaces the settings.
func (m *Machine) Configure(now time.Duration, settings Settings) {
	m.advance(now)
	shorter := settings.NodeTimeout < m.settings.NodeTimeout
	m.settings = settings
	if shorter {
		// Heartbeats were too far apart to be judged by the new timeout.
		m.excuseSilence()
	}
	m.publishSettings()
	m.out.Changed = true
	m.recompute()
}

// publishSettings brings this node's record in line with the settings.
func (m *Machine) publishSettings() {
	m.edit(func(r *wire.Record) {
		learned := r.Peer.IP
		r.Peer = m.settings.Address
		if !r.Peer.IP.IsValid() {
			r.Peer.IP = learned
		}
		r.Public = publicEndpoint(r.Peer, m.settings.Announce)
		r.Priority, r.NoFailover, r.Quorum = m.settings.Priority, m.settings.NoFailover || m.status.Halted, m.settings.Quorum
		r.Extended, r.ValidityFactor, r.Zone = true, m.settings.ValidityFactor, cmp.Or(m.settings.Zone, m.givenZone)
		r.LinkKey = m.settings.LinkKey
	})
}

func publicEndpoint(addr wire.Address, announce wire.Endpoint) wire.Endpoint {
	if announce.Host == "" && addr.IP.IsValid() {
		announce.Host = addr.IP.String()
	}
	if announce.Port == 0 {
		announce.Port = addr.Port
	}
	if announce.TLSPort == 0 {
		announce.TLSPort = addr.TLSPort
	}
	if announce.BusPort == 0 {
		announce.BusPort = addr.BusPort
	}
	return announce
}
