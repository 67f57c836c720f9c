package hll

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

func (s Sketch) tallyDense(h *histogram) {
	for i := 0; i < RegisterCount; i += 4 {
		_, bits := s.quad(i)
		h[bits&registerMask]++
		h[bits>>6&registerMask]++
		h[bits>>12&registerMask]++
		h[bits>>18&registerMask]++
	}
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
