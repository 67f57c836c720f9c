package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/slotd/slotd/slots"
)

// MaxNameLen limits an announced host or host name, in bytes.
const MaxNameLen = 255

// Record is what a node says about itself. Only that node writes it; the
// others pass it on and keep the highest Version. A Record that has been
// shared is immutable.
type Record struct {
	ID      ID
	Version uint64
	Peer    Address
	Public  Endpoint

	Shard   ID
	Primary ID // zero in a primary's record
	// Term is the epoch in which the shard's primary took over, or zero if
	// it has been the primary from the start.
	Term uint64

	// A primary claims Slots, in ascending order, with ConfigEpoch as the
	// claim's strength. A replica leaves both zero.
	ConfigEpoch uint64
	Slots       []slots.Range
	// Move and Open, in ascending order, are a primary's too.
	Move Move
	Open []OpenSlot

	Priority   uint32
	NoFailover bool
	Synced     bool // a replica holds a copy of its shard's data
	Quorum     bool // it acknowledges only what a majority of its shard holds

	Extension
}

// Address is where other nodes reach a node. IP is invalid until it is known.
type Address struct {
	IP      netip.Addr
	Port    uint16
	BusPort uint16
	TLSPort uint16 // either this or Port may be zero
}

// Endpoint is what clients are told about a node.
type Endpoint struct {
	Host     string // as a rule an IP address; empty until it is known
	Port     uint16
	BusPort  uint16
	Hostname string
	TLSPort  uint16
}

// Tombstone records that a node was forgotten. Count goes up by one at each
// FORGET and at each MEET that undoes it, so the highest count is the latest.
type Tombstone struct {
	ID    ID
	Count uint64
}

// Bus returns the address of the node's bus.
func (a Address) Bus() netip.AddrPort { return netip.AddrPortFrom(a.IP, a.BusPort) }

// ClientPort returns the port for a client that uses TLS or does not. A node
// that lacks that port is known by its other one.
func (e Endpoint) ClientPort(tls bool) uint16 {
	if e.Port == 0 || tls && e.TLSPort != 0 {
		return e.TLSPort
	}
	return e.Port
}

// IsPrimary reports whether the node replicates no other.
func (r *Record) IsPrimary() bool { return r.Primary.IsZero() }

// Hash fingerprints the record as format 1 has it.
func (r *Record) Hash() uint64 {
	var c codec
	c.record(r)
	return Hash(c.buf)
}

// InForce reports whether the node is forgotten at present.
func (t Tombstone) InForce() bool { return t.Count%2 == 1 }

// Hash fingerprints the tombstone.
func (t Tombstone) Hash() uint64 { return Hash(binary.AppendUvarint(t.ID[:], t.Count)) }

// Hash is the fingerprint that all digests on the bus are made of.
func Hash(data []byte) uint64 {
	sum := sha256.Sum256(data)
	return binary.BigEndian.Uint64(sum[:])
}

// CheckName refuses a host or host name that would break a line of nodes.conf
// or of a reply.
func CheckName(name string) error {
	if len(name) > MaxNameLen {
		return fmt.Errorf("a host name of %d bytes is too long (at most %d)", len(name), MaxNameLen)
	}
	for _, b := range []byte(name) {
		if b <= ' ' || b > '~' || b == ',' || b == '@' || b == '=' {
			return fmt.Errorf("host name %q must not contain %q", name, b)
		}
	}
	return nil
}

// HasAddress is false for a node that Redis had lost track of, until it is heard from.
func (r *Record) HasAddress() bool { return r.Public.Port != 0 || r.Public.TLSPort != 0 }
