package wire

import "cmp"

// Seating says who votes in a cluster that may have too few shards to fail
// over. There is one for the whole cluster, and the latest counts. It is immutable.
type Seating struct {
	// Policy goes up by one each time that an operator turns the filling of seats on or off.
	Policy uint64
	// Epoch is that of the last election, and Serial counts Keeper's changes since.
	Epoch, Serial uint64
	Keeper        ID
	// Seats are the voters, in order of ID. If there are none, the primaries that own slots vote.
	Seats []ID
}

// IsZero reports whether the cluster has never had a policy.
func (s *Seating) IsZero() bool { return s.Policy == 0 }

// Fills reports whether other nodes are to vote while there are fewer than three shards.
func (s *Seating) Fills() bool { return s.Policy%2 == 1 }

// Hash fingerprints the seating. It is zero for none.
func (s *Seating) Hash() uint64 {
	if s.IsZero() {
		return 0
	}
	var c codec
	c.seating(s)
	return Hash(c.buf)
}

// SeatsHash fingerprints all but the policy.
func (s Seating) SeatsHash() uint64 {
	s.Policy = 1
	return s.Hash()
}

// Merged returns the later policy with the later seats.
func (s Seating) Merged(other Seating) Seating {
	policy := max(s.Policy, other.Policy)
	if cmp.Or(cmp.Compare(other.Epoch, s.Epoch), cmp.Compare(other.Serial, s.Serial), cmp.Compare(other.SeatsHash(), s.SeatsHash())) > 0 {
		s = other
	}
	s.Policy = policy
	return s
}

func (c *codec) seating(s *Seating) {
	number(c, &s.Policy, MaxCounter)
	number(c, &s.Epoch, MaxCounter)
	number(c, &s.Serial, MaxCounter)
	c.optionalID(&s.Keeper)
	c.ids(&s.Seats)
	c.require(!s.IsZero() && IsAscending(s.Seats), "malformed seating")
}

// IsAscending reports whether ids are in order, and so none occurs twice.
func IsAscending(ids []ID) bool {
	for i := 1; i < len(ids); i++ {
		if ids[i-1].Compare(ids[i]) >= 0 {
			return false
		}
	}
	return true
}
