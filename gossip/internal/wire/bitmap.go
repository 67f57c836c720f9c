package wire

import (
	"iter"
	"math/bits"
)

// Bitmap selects from a list that both sides of a message know.
type Bitmap []byte

// With returns the bitmap with element i selected. It may modify b.
func (b Bitmap) With(i int) Bitmap {
	if missing := i/8 + 1 - len(b); missing > 0 {
		b = append(b, make(Bitmap, missing)...)
	}
	b[i/8] |= 1 << (i % 8)
	return b
}

// Has reports whether element i is selected.
func (b Bitmap) Has(i int) bool { return i/8 < len(b) && b[i/8]&(1<<(i%8)) != 0 }

// Below returns the selected elements of a list of the given length, in order.
func (b Bitmap) Below(length int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, rest := range b {
			for ; rest != 0; rest &= rest - 1 {
				if at := 8*i + bits.TrailingZeros8(rest); at >= length || !yield(at) {
					return
				}
			}
		}
	}
}

func (c *codec) bitmap(field *Bitmap) {
	if raw := c.blob(*field, MaxNodes/8); c.decoding {
		*field = raw
		c.require(len(raw) > 0, "empty bitmap")
	}
}
