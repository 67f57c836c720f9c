package hll

import "encoding/binary"

// A dense sketch gives each register six bits, from the least significant bit
// of the first byte on, so that every three bytes hold four registers.
const (
	registerBits = 6
	registerMask = 1<<registerBits - 1
	denseSize    = headerSize + RegisterCount*registerBits/8
)

// quad returns the three bytes that hold a register, as a number.
func (s Sketch) quad(index int) (b []byte, bits uint32) {
	b = s[headerSize+index/4*3:][:3]
	return b, uint32(b[0]) | uint32(b[1])<<8 | uint32(b[2])<<16
}

func (s Sketch) denseRegister(index int) uint8 {
	_, bits := s.quad(index)
	return uint8(bits >> (index % 4 * registerBits) & registerMask)
}

func (s Sketch) setDenseRegister(index int, rank uint8) {
	b, bits := s.quad(index)
	shift := index % 4 * registerBits
	bits = bits&^(registerMask<<shift) | uint32(rank)<<shift
	b[0], b[1], b[2] = byte(bits), byte(bits>>8), byte(bits>>16)
}

// Six bytes hold eight registers, which are worked on together with a byte for each.
const (
	groupRegisters = 8
	groups         = RegisterCount / groupRegisters
)

// group returns the ith eight registers of a dense sketch.
func (s Sketch) group(i int) uint64 {
	x := binary.LittleEndian.Uint64(s[headerSize-2+6*i:]) >> 16 // the load ends where the group does
	x = x&0xffffff | x>>24<<32
	x = x&0x00000fff_00000fff | x&0x00fff000_00fff000<<4
	return x&0x003f003f_003f003f | x&0x0fc00fc0_0fc00fc0<<2
}

func (s Sketch) setGroup(i int, x uint64) {
	x = x&0x003f003f_003f003f | x&0x3f003f00_3f003f00>>2
	x = x&0x00000fff_00000fff | x&0x0fff0000_0fff0000>>4
	x = x&0xffffff | x>>32<<24
	b := s[headerSize+6*i:][:6]
	binary.LittleEndian.PutUint32(b, uint32(x))
	binary.LittleEndian.PutUint16(b[4:], uint16(x>>32))
}

// greaterRanks returns the greater of each two bytes, which are below 128.
func greaterRanks(a, b uint64) uint64 {
	const tops = 0x80808080_80808080
	aWins := ((a | tops) - b) & tops
	return b ^ (a^b)&(aWins-aWins>>7)
}

// tally counts ranks a group at a time. Neighbours often have the same rank, and would
// wait for each other at one counter, so each place in a group has counters of its own.
type tally [groupRegisters][registerMask + 1]uint16

func (t *tally) add(group uint64) {
	t[0][group&registerMask]++
	t[1][group>>8&registerMask]++
	t[2][group>>16&registerMask]++
	t[3][group>>24&registerMask]++
	t[4][group>>32&registerMask]++
	t[5][group>>40&registerMask]++
	t[6][group>>48&registerMask]++
	t[7][group>>56&registerMask]++
}

// estimate takes the registers that were not added to be zero.
func (t *tally) estimate() int64 {
	h := histogram{0: RegisterCount}
	for rank := 1; rank <= registerMask; rank++ {
		for place := range t {
			h[rank] += int(t[place][rank])
		}
		h[0] -= h[rank]
	}
	return h.estimate()
}

func (s Sketch) countDense() int64 {
	var t tally
	for i := range groups {
		t.add(s.group(i))
	}
	return t.estimate()
}

// Dense returns s if it is dense, or else a dense copy.
func (s Sketch) Dense() (Sketch, error) {
	if s.IsDense() {
		return s, nil
	}
	dense := make(Sketch, denseSize)
	copy(dense, s[:headerSize])
	dense[encodingOffset] = encodingDense
	err := s.eachRun(func(first int, r run) {
		for i := 0; r.rank > 0 && i < r.length; i++ {
			dense.setDenseRegister(first+i, r.rank)
		}
	})
	return dense, err
}
