package vector

import "math"

// candidate is a node and its distance, in a number that orders by distance, with NaN last.
type candidate uint64

func newCandidate(distance float32, id uint32) candidate {
	bits := math.Float32bits(distance)
	if math.IsNaN(float64(distance)) {
		bits = 0x7fc00000
	}
	return candidate(bits^(uint32(int32(bits)>>31)|1<<31))<<32 | candidate(id)
}

func (c candidate) id() uint32 { return uint32(c) }

func (c candidate) distance() float32 {
	bits := uint32(c >> 32)
	return math.Float32frombits(bits ^ (uint32(int32(^bits)>>31) | 1<<31))
}

// heap has its least candidate first.
type heap []candidate

func (h *heap) push(c candidate) {
	*h = append(*h, c)
	items, i := *h, len(*h)-1
	for ; i > 0 && items[(i-1)/2] > c; i = (i - 1) / 2 {
		items[i] = items[(i-1)/2]
	}
	items[i] = c
}

func (h *heap) pop() candidate {
	items := *h
	least, last := items[0], len(items)-1
	if *h = items[:last]; last > 0 {
		h.replaceLeast(items[last])
	}
	return least
}

func (h *heap) replaceLeast(c candidate) {
	items, i := *h, 0
	for child := 1; child < len(items); i, child = child, 2*child+1 {
		if child+1 < len(items) && items[child+1] < items[child] {
			child++
		}
		if items[child] >= c {
			break
		}
		items[i] = items[child]
	}
	items[i] = c
}

// shortlist keeps the nearest candidates.
type shortlist struct {
	inverted heap // so the farthest is first
	most     int
}

func (s *shortlist) reset(most int) { s.inverted, s.most = s.inverted[:0], most }

func (s *shortlist) admits(c candidate) bool { return len(s.inverted) < s.most || c < ^s.inverted[0] }

// limit returns the distance beyond which no candidate is admitted.
func (s *shortlist) limit() float32 {
	if len(s.inverted) < s.most {
		return infinity
	}
	return (^s.inverted[0]).distance()
}

// add takes a candidate that is admitted.
func (s *shortlist) add(c candidate) {
	if len(s.inverted) < s.most {
		s.inverted.push(^c)
	} else {
		s.inverted.replaceLeast(^c)
	}
}
