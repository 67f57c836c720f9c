package zset

// Reserve unpacks the set now if it is to have more members, or a longer one,
// than a packed set may. Members that passed through the packed form would lose
// the sign of a zero score.
func (s *Set) Reserve(members, longestMember int) {
	if s.large == nil && (members > s.limits.ZsetMaxListpackEntries || longestMember > s.limits.ZsetMaxListpackValue) {
		s.unpack()
	}
}
