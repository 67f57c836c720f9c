package hll

import (
	"fmt"
	"slices"
	"strings"
)

// A sparse sketch lists its registers as runs of equal rank:
//
//	00llllll            1 to 64 zeros
//	01llllll llllllll   1 to 16,384 zeros
//	1rrrrrll            1 to 4 registers of rank 1 to 32
//
// The same registers can be written in many ways. An update splits one run and
// then joins what it can nearby, and it joins exactly what Redis would, because
// the resulting length decides when the sketch turns dense.
const (
	longZerosFlag = 0x40
	rankFlag      = 0x80

	maxShortZeros = 64
	maxRankedRun  = 4
	maxSparseRank = 32
	joinSteps     = 5
)

type run struct {
	rank   uint8
	length int
	size   int // in bytes
}

// runAt decodes the run at an offset within s. One that is cut short has no length.
// It is just short enough to be inlined.
func (s Sketch) runAt(offset int) run {
	op := int(s[offset])
	if op >= rankFlag {
		return run{uint8(op>>2 - (rankFlag>>2 - 1)), op&3 + 1, 1}
	}
	if op < longZerosFlag {
		return run{0, op + 1, 1}
	}
	if offset++; offset == len(s) {
		return run{size: 1}
	}
	return run{0, op<<8 + int(s[offset]) - (longZerosFlag<<8 - 1), 2}
}

func appendRun(dst []byte, rank uint8, length int) []byte {
	switch n := length - 1; {
	case length == 0:
		return dst
	case rank > 0:
		return append(dst, rankFlag|(rank-1)<<2|byte(n))
	case length <= maxShortZeros:
		return append(dst, byte(n))
	default:
		return append(dst, longZerosFlag|byte(n>>8), byte(n))
	}
}

// eachRun visits the runs with the index of their first register. It fails unless
// they cover every register, and visits none that goes beyond the last.
func (s Sketch) eachRun(visit func(first int, r run)) error {
	first := 0
	for offset := headerSize; offset < len(s); {
		r := s.runAt(offset)
		if r.length == 0 || first+r.length > RegisterCount {
			return ErrCorrupt
		}
		visit(first, r)
		first += r.length
		offset += r.size
	}
	if first != RegisterCount {
		return ErrCorrupt
	}
	return nil
}

// place is the start of a run. The zero place is that of the first.
type place struct {
	offset int // after the header
	first  int // the index of its first register
}

// raiseSparse may be given a place to search from, and moves it to one that will do for any later register.
func (s Sketch) raiseSparse(from *place, index int, rank uint8, maxBytes int) (_ Sketch, changed bool, err error) {
	if rank > maxSparseRank {
		return s.raiseAsDense(index, rank)
	}
	var r run
	offset, first := headerSize, 0
	if from != nil {
		offset, first = headerSize+from.offset, from.first
	}
	previous, previousFirst := offset, first
	for {
		if offset >= len(s) {
			return s, false, ErrCorrupt
		}
		if r = s.runAt(offset); index < first+r.length {
			break
		}
		previous, previousFirst, offset, first = offset, first, offset+r.size, first+r.length
	}
	// Joining may make the run at previous reach a later register. The run before it is then
	// needed, so the place only moves on once two runs lie between it and the change.
	if from != nil {
		from.advance(s, previousFirst)
	}
	if r.rank >= rank {
		return s, false, nil
	}

	split := appendRun(make([]byte, 0, 5), r.rank, index-first)
	split = appendRun(split, rank, 1)
	split = appendRun(split, r.rank, first+r.length-index-1)
	if growth := len(split) - r.size; growth > 0 && len(s)+growth > maxBytes {
		return s.raiseAsDense(index, rank)
	}
	s = slices.Replace(s, offset, offset+r.size, split...).joinRuns(previous)
	s.MarkStale()
	return s, true, nil
}

// advance moves to the run before the one that starts at a register, unless it is there or beyond.
func (p *place) advance(s Sketch, first int) {
	for r := s.runAt(headerSize + p.offset); p.first+r.length < first; r = s.runAt(headerSize + p.offset) {
		p.offset, p.first = p.offset+r.size, p.first+r.length
	}
}

func (s Sketch) raiseAsDense(index int, rank uint8) (_ Sketch, changed bool, err error) {
	dense, err := s.Dense()
	if err != nil {
		return s, false, err
	}
	return dense.raise(index, rank, 0)
}

// joinRuns merges neighbours of equal rank, for a few steps from offset.
func (s Sketch) joinRuns(offset int) Sketch {
	for step := 0; step < joinSteps && offset+1 < len(s); step++ {
		r, next := s.runAt(offset), s.runAt(offset+1)
		if r.rank > 0 && r.rank == next.rank && r.length+next.length <= maxRankedRun {
			s[offset] += byte(next.length)
			s = slices.Delete(s, offset+1, offset+2)
		} else {
			offset += r.size
		}
	}
	return s
}

// DescribeRuns lists the runs of a sparse sketch, sound or not, as PFDEBUG DECODE does.
func (s Sketch) DescribeRuns() string {
	var words []string
	for offset := headerSize; offset < len(s); {
		r := s.runAt(offset)
		switch {
		case r.rank > 0:
			words = append(words, fmt.Sprintf("v:%d,%d", r.rank, r.length))
		case s[offset]&longZerosFlag != 0:
			words = append(words, fmt.Sprintf("Z:%d", r.length))
		default:
			words = append(words, fmt.Sprintf("z:%d", r.length))
		}
		offset += r.size
	}
	return strings.Join(words, " ")
}
