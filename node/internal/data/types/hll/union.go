package hll

import "encoding/binary"

// Union holds the greatest rank of each register over several sketches, which is
// the sketch of all their elements.
type Union [RegisterCount]uint8

// Include adds the elements of s.
func (u *Union) Include(s Sketch) error {
	if !s.IsDense() {
		return u.includeSparse(s)
	}
	for i := range groups {
		binary.LittleEndian.PutUint64(u[i*groupRegisters:], greaterRanks(u.group(i), s.group(i)))
	}
	return nil
}

// includeSparse is eachRun without a call for each run.
func (u *Union) includeSparse(s Sketch) error {
	first := 0
	for offset := headerSize; offset < len(s); {
		r := s.runAt(offset)
		if r.length == 0 || first+r.length > RegisterCount {
			return ErrCorrupt
		}
		for i := first; r.rank > 0 && i < first+r.length; i++ {
			u[i] = max(u[i], r.rank)
		}
		first, offset = first+r.length, offset+r.size
	}
	if first != RegisterCount {
		return ErrCorrupt
	}
	return nil
}

func (u *Union) group(i int) uint64 { return binary.LittleEndian.Uint64(u[i*groupRegisters:]) }

// Count estimates the number of distinct elements.
func (u *Union) Count() int64 {
	var t tally
	for i := 0; i < groups; i += 4 {
		b := (*[4 * groupRegisters]uint8)(u[i*groupRegisters:])
		if *b == ([len(b)]uint8{}) {
			continue
		}
		for at := 0; at < len(b); at += groupRegisters {
			if group := binary.LittleEndian.Uint64(b[at:]); group != 0 {
				t.add(group)
			}
		}
	}
	return t.estimate()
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
