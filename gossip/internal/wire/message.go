// Package wire defines the messages of the cluster bus and their encoding.
//
// A message is a format version, a header, the fields of its kind, and a
// CRC-32 of all that. Numbers are unsigned varints, hashes are eight bytes,
// and lists and strings start with their length. A node drops any message
// whose version or kind it does not know.
//
// Format 1 has no room for more fields. Format 2 has (extension.go), and is
// sent only to a node that has set the flag Extensible.
package wire

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/slotd/slotd/internal/lineage"
)

// Kind says what a message is for, and so which of its fields travel.
type Kind uint8

// The values are part of the format.
const (
	Meet            Kind = iota + 1 // an operator introduces the sender
	Welcome                         // answers Meet
	Update                          // some records and tombstones
	State                           // all tombstones, and all records but those that the recipient has said are Known
	Ping                            // a heartbeat, which may ask for a lease
	Pong                            // answers Ping
	Check                           // Subject's port refuses connections: try it too
	VoteRequest                     // the sender stands in Header.Standing
	Vote                            // grants VoteRequest
	Denial                          // refuses VoteRequest for good
	HandoverOffer                   // a primary that is leaving asks a replica to take over
	HandoverRequest                 // a replica asks its primary to pause writes
	HandoverReady                   // the replica has every write and may stand
	Seek                            // the sender looks for members at a seed's address
	Offer                           // answers Seek
	StateRequest                    // an Update that asks for the records that are not Known; only in format 2
)

// Flags describe the sender at the moment of sending.
type Flags uint8

// The values are part of the format, which has room for no more.
const (
	// Holding says that the sender relies on the promises made to it. A
	// message without it releases them.
	Holding    Flags = 1 << iota
	Loading          // it is reading its files, so its Position is not known yet
	Yielding         // a restarted primary wants a replica with more data to take over
	Eligible         // a replica is allowed, and fresh enough, to stand by itself
	Linked           // a replica is receiving its primary's writes
	Leaving          // it is shutting down
	Extensible       // it understands format 2
	Deferring        // an Eligible replica is not known to be in step, and waits before it stands
)

// Mode says on what grounds a candidate stands.
type Mode uint8

// The values are part of the format.
const (
	OnFailure Mode = iota // the voter must have lost the primary too
	Invited               // the primary agrees, and proves it by releasing its promises
	Forced                // an operator overrides the promises to the primary
)

// Stamp orders the messages of one sender, across its restarts. Time is on the
// sender's own monotonic clock, and others only ever compare it or echo it.
type Stamp struct {
	Boot uint64
	Time time.Duration
}

// After reports whether s was issued later than other.
func (s Stamp) After(other Stamp) bool {
	return cmp.Or(cmp.Compare(s.Boot, other.Boot), cmp.Compare(s.Time, other.Time)) > 0
}

// Position says how much of its shard's history a node holds.
type Position struct {
	Term   uint64 // of the last primary that the node was synced with
	Offset int64
	// Tenure is zero in format 1, and for data from files that name no shard.
	Tenure lineage.Tenure
	// HasKeys is false in format 1, and for another shard's data.
	HasKeys bool
}

// Named returns the position as the data itself states it, or zero.
func (p Position) Named() lineage.Position {
	if p.Tenure.IsZero() {
		return lineage.Position{}
	}
	return lineage.Position{Tenure: p.Tenure, Offset: p.Offset}
}

// HasData reports whether the node holds any of the history.
func (p Position) HasData() bool { return p.Offset > 0 || !p.Tenure.IsZero() }

// Ahead reports whether p is the better copy: it holds writes that other lacks, and that no later primary has undone.
func (p Position) Ahead(other Position) bool {
	if !p.Tenure.IsZero() && !other.HasData() && other.HasKeys && !p.HasKeys {
		return false // an operator has put files from elsewhere into an empty shard
	}
	if !p.Tenure.IsZero() && (!other.Tenure.IsZero() || other.Offset == 0) {
		return p.Named().Compare(other.Named()) > 0
	}
	return p.Offset > other.Offset && p.Term >= other.Term
}

// OpenVote is a vote in an election whose outcome the voter does not know.
type OpenVote struct {
	Shard     ID
	Candidate ID
	Epoch     uint64
}

// Header starts every message.
type Header struct {
	Extended bool // the message is in format 2
	Kind     Kind
	Flags    Flags
	Cluster  uint64 // see protocol/membership.go
	From     ID
	To       uint32 // the recipient's ID.Tag, or zero if the sender cannot know it
	Stamp    Stamp
	Version  uint64 // of the sender's record
	Epoch    uint64 // the highest that the sender knows
	Standing uint64 // the epoch that the sender is a candidate in, or zero
	Digest   uint64 // of all the sender's records and tombstones, as far as the format holds them
	Position Position
	Sick     bool // the sender's disk does not keep what its settings promise; only in format 2
}

// Message is any message. Each field lists the kinds that carry it.
type Message struct {
	Header

	Dialed     netip.AddrPort // Meet, Welcome: the address that the operator gave
	Records    []*Record      // Meet, Welcome, Update, State, StateRequest, Seek, Offer
	Tombstones []Tombstone    // Update, State, StateRequest
	Seating    Seating        // with any Records; only in format 2
	Suspects   []ID           // Ping, Pong: every node that the sending voter has lost
	Subject    ID             // Check. Seek: the node that is asked to admit the sender, or zero

	// Promise is how long a promise is asked for (Ping, VoteRequest) or was
	// given for (Pong, Vote). Zero means none.
	Promise    time.Duration
	Electorate uint64     // Ping, VoteRequest: a hash of who the voters are
	Echo       Stamp      // Pong, Vote: the request's stamp. Handover kinds: names the attempt
	OpenVotes  []OpenVote // Pong, Vote
	// These are only in format 2.
	Known []uint64 // StateRequest, State: the fingerprints of the sender's records, in ascending order
	// SuspectBits replaces a long Suspects. It selects from the members in order of ID, whose hash is Members.
	SuspectBits Bitmap
	Members     uint64
	// LeftOut selects, from the owners in order of shard, the seats that a VoteRequest does without. Electorate is then of the rest.
	LeftOut Bitmap
	// InSyncDigest is a hash of the voters' InSync sets (VoteRequest, and a Pong or Vote with a promise).
	InSyncDigest uint64

	Mode     Mode   // VoteRequest
	Claim    uint64 // VoteRequest: a hash of the shard and the slots at stake
	Election uint64 // Vote, Denial: the epoch in question
}
