package zset

import "github.com/slotd/slotd/node/internal/data/types/internal/packed"

// Reserve stops the set being a listpack now if it is to have more members, or a longer
// one, than a listpack may. Members that passed through that form would lose the sign
// of a zero score.
func (s *Set) Reserve(members, longestMember int) {
	if s.form == inSmall && (members > s.limits.ZsetMaxListpackEntries || longestMember > s.limits.ZsetMaxListpackValue) {
		s.outgrowSmall(max(members, s.Len()))
	}
}

// Append is a quicker Add for a member that is new, and comes after all others.
func (s *Set) Append(member []byte, score float64) {
	if s.form == inSmall {
		if s.staysSmallWith(member) {
			var item packed.Item
			item.Set(member)
			s.small.insert(s.small.End(), &item, score)
			return
		}
		s.outgrowSmall(s.Len() + 1)
	}
	if s.form == inMedium {
		var room scoreBytes
		if s.medium.Fits(1, len(member)+len(room)) {
			s.medium.Insert(s.medium.Len(), packed.Print(member), member, room.encode(score))
			return
		}
		s.outgrowMedium()
	}
	s.large.append(member, score)
}

// outgrowSmall moves to the form for so many members.
func (s *Set) outgrowSmall(members int) {
	if members > packed.MaxIndexedPairs {
		s.form, s.large = inLarge, newLarge(members)
	} else {
		s.form = inMedium
		s.medium.Reset(members)
	}
	s.small.ascend(0, s.small.len(), func(member []byte, score float64) bool {
		s.Append(member, score)
		return true
	})
}

func (s *Set) outgrowMedium() {
	s.form, s.large = inLarge, newLarge(s.medium.Len())
	for rank := range s.medium.Len() {
		s.large.append(s.medium.at(rank))
	}
}
