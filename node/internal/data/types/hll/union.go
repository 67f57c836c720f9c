package hll

import "encoding/binary"

// Union holds the greatest rank of each register over several sketches, which is
// the sketch of all their elements.
type Union [RegisterCount]uint8

// Include adds the elements of s.
func (u *Union) Include(s Sketch) error {
	if !s.IsDense() {
		return s.eachRun(func(first int, r run) {
			for i := first; r.rank > 0 && i < first+r.length; i++ {
				u[i] = max(u[i], r.rank)
			}
		})
	}
	for i := range groups {
		binary.LittleEndian.PutUint64(u[i*groupRegisters:], greaterRanks(u.group(i), s.group(i)))
	}
	return nil
}

func (u *Union) group(i int) uint64 { return binary.LittleEndian.Uint64(u[i*groupRegisters:]) }

// Count estimates the number of distinct elements.
func (u *Union) Count() int64 {
	var h histogram
	h.tally(u.group)
	return h.estimate()
}

// Merge adds the elements of u to the sketch.
func (s Sketch) Merge(u *Union, sparseMaxBytes int) (_ Sketch, err error) {
	var from place
	for i := range groups {
		ranks := u.group(i)
		if s.IsDense() {
			s.setGroup(i, greaterRanks(s.group(i), ranks))
			continue
		}
		for index := i * groupRegisters; ranks != 0; index, ranks = index+1, ranks>>8 {
			switch rank := uint8(ranks); {
			case rank == 0:
			case s.IsDense():
				s, _, err = s.raise(index, rank, sparseMaxBytes)
			default:
				s, _, err = s.raiseSparse(&from, index, rank, sparseMaxBytes)
			}
			if err != nil {
				return s, err
			}
		}
	}
	s.MarkStale()
	return s, nil
}
