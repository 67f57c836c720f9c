package hll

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
	for i := 0; i < RegisterCount; i += 4 {
		_, bits := s.quad(i)
		u[i] = max(u[i], uint8(bits&registerMask))
		u[i+1] = max(u[i+1], uint8(bits>>6&registerMask))
		u[i+2] = max(u[i+2], uint8(bits>>12&registerMask))
		u[i+3] = max(u[i+3], uint8(bits>>18&registerMask))
	}
	return nil
}

// Count estimates the number of distinct elements.
func (u *Union) Count() int64 {
	var h histogram
	for _, rank := range u {
		h[rank&registerMask]++
	}
	return h.estimate()
}

// Merge adds the elements of u to the sketch.
func (s Sketch) Merge(u *Union, sparseMaxBytes int) (_ Sketch, err error) {
	for index, rank := range u {
		if rank == 0 {
			continue
		}
		if s, _, err = s.raise(index, rank, sparseMaxBytes); err != nil {
			return s, err
		}
	}
	s.MarkStale()
	return s, nil
}
