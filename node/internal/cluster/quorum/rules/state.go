package rules

import (
	"cmp"
	"slices"
)

// MaxMembers limits a roster. Further replicas follow without being counted.
const MaxMembers = 32

// Member is a node in one spell of its membership. A node that forgets its State
// comes back with another Seat, so that nobody relies on what it had promised.
type Member struct {
	Node string `json:"node"`
	Seat uint64 `json:"seat"`
}

// Ballot names one primary's attempt to lead. No two attempts share one.
type Ballot struct {
	// Epoch is that of the cluster's election which made the node a primary.
	Epoch uint64 `json:"epoch"`
	// Round tells apart the attempts of one primary, as across its restarts.
	Round uint64 `json:"round"`
	Seat  uint64 `json:"seat"`
}

// Compare orders ballots, the earliest first.
func (b Ballot) Compare(other Ballot) int {
	return cmp.Or(cmp.Compare(b.Epoch, other.Epoch), cmp.Compare(b.Round, other.Round), cmp.Compare(b.Seat, other.Seat))
}

// IsZero reports whether b precedes every attempt.
func (b Ballot) IsZero() bool { return b == Ballot{} }

// Stamp identifies a roster by the leader that last vouched for it.
type Stamp struct {
	Ballot  Ballot `json:"ballot"`
	Version uint64 `json:"version"`
}

// Compare orders stamps, the oldest first.
func (s Stamp) Compare(other Stamp) int {
	return cmp.Or(s.Ballot.Compare(other.Ballot), cmp.Compare(s.Version, other.Version))
}

// Roster lists the members whose majority counts. It is immutable.
type Roster struct {
	Stamp   Stamp    `json:"stamp"`
	Members []Member `json:"members"`
}

func (r *Roster) majority() int { return len(r.Members)/2 + 1 }

func (r *Roster) has(member Member) bool { return slices.Contains(r.Members, member) }

// State is what a node must remember across a restart.
type State struct {
	Self Member `json:"self"`
	// Fence is the latest ballot heard of. The node takes and acknowledges
	// nothing from an earlier one.
	Fence Ballot `json:"fence"`
	// Joined is the latest ballot whose leader the node has caught up with. It
	// is zero while the node may lack something that it has acknowledged.
	Joined Ballot `json:"joined"`
	// Roster has no members until the node has heard of one.
	Roster Roster `json:"roster"`
}

// Forget is for a node that may have lost data which it had acknowledged. The
// result must be stored before a machine starts from it.
func (s *State) Forget() { s.Joined = Ballot{} }
