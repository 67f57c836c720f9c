package bloom

const (
	// PageBytes is the unit in which bits are allocated, shared and sent.
	PageBytes       = 16 << 10
	pageHeaderBytes = 32
)

type page struct {
	bits  []byte // nil while all are zero
	owned bool   // no clone shares the bits
}

// pageLength returns the length of the layer's n-th page, of which only the last is short.
func (l *layer) pageLength(n int) int { return min(PageBytes, int(l.bytes)-n*PageBytes) }

func (f *Filter) bit(l *layer, bit uint64) bool {
	bits := f.pages[l.firstPage+int32(bit/8/PageBytes)].bits
	return bits != nil && bits[bit/8%PageBytes]&(1<<(bit%8)) != 0
}

func (f *Filter) setBit(l *layer, bit uint64) {
	n := int(bit / 8 / PageBytes)
	p := &f.pages[int(l.firstPage)+n]
	if !p.owned {
		own := make([]byte, l.pageLength(n))
		copy(own, p.bits)
		*p = page{own, true}
	}
	p.bits[bit/8%PageBytes] |= 1 << (bit % 8)
}
