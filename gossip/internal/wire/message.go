// Package wire defines the messages of the cluster bus and their encoding.
//
// A message is a format version, a header, the fields of its kind, and a
// CRC-32 of all that. Numbers are unsigned varints, hashes are eight bytes,
// and lists and strings start with their length. A node drops any message
// whose version or kind it does not know.
package wire

import (
	"cmp"
	"net/netip"
	"time"
)

// Kind says what a message is for, and so which of its fields travel.
type Kind uint8

// The values are part of the format.
const (
	Meet            Kind = iota + 1 // an operator introduces the sender
	Welcome                         // answers Meet
	Update                          // some records and tombstones
	State                           // all records and tombstones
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
)

// Flags describe the sender at the moment of sending.
type Flags uint8

// The values are part of the format.
const (
	// Holding says that the sender relies on the promises made to it. A
	// message without it releases them.
	Holding  Flags = 1 << iota
	Loading        // it is reading its files, so its Position is not known yet
	Yielding       // a restarted primary wants a replica with more data to take over
	Eligible       // a replica is allowed, and fresh enough, to stand by itself
	Linked         // a replica is receiving its primary's writes
	Leaving        // it is shutting down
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
	Term   uint64
	Offset int64
}

// Ahead reports whether p is certain to hold writes that other lacks.
func (p Position) Ahead(other Position) bool {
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
	Kind     Kind
	Flags    Flags
	Cluster  uint64 // see protocol/membership.go
	From     ID
	To       uint32 // the recipient's ID.Tag, or zero if the sender cannot know it
	Stamp    Stamp
	Version  uint64 // of the sender's record
	Epoch    uint64 // the highest that the sender knows
	Standing uint64 // the epoch that the sender is a candidate in, or zero
	Digest   uint64 // of all the sender's records and tombstones
	Position Position
}

// Message is any message. Each field lists the kinds that carry it.
type Message struct {
	Header

	Dialed     netip.AddrPort // Meet, Welcome: the address that the operator gave
	Records    []*Record      // Meet, Welcome, Update, State, Seek, Offer
	Tombstones []Tombstone    // Update, State
	Suspects   []ID           // Ping, Pong: every node that the sending voter has lost
	Subject    ID             // Check. Seek: the node that is asked to admit the sender, or zero

	// Promise is how long a promise is asked for (Ping, VoteRequest) or was
	// given for (Pong, Vote). Zero means none.
	Promise    time.Duration
	Electorate uint64     // Ping, VoteRequest: a hash of who the voters are
	Echo       Stamp      // Pong, Vote: the request's stamp. Handover kinds: names the attempt
	OpenVotes  []OpenVote // Pong, Vote

	Mode     Mode   // VoteRequest
	Claim    uint64 // VoteRequest: a hash of the shard and the slots at stake
	Election uint64 // Vote, Denial: the epoch in question
}
