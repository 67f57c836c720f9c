package set

import (
	"encoding/binary"
	"sort"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// intset views a buffer as ascending integers of one width. The width, 2, 4 or
// 8 bytes, is the buffer's layout.
type intset struct{ *packed.Buffer }

func (s intset) width() int { return int(s.Layout()) }

func (s intset) at(i int) int64 { return readInt(s.Body()[i*s.width():], s.width()) }

// search returns the index that n has or would have.
func (s intset) search(n int64) (index int, found bool) {
	index = sort.Search(s.Len(), func(i int) bool { return s.at(i) >= n })
	return index, index < s.Len() && s.at(index) == n
}

func (s intset) insert(index int, n int64) {
	if width := widthOf(n); width > s.width() {
		s.widen(width)
	}
	at := index * s.width()
	writeInt(s.Splice(at, at, s.width(), 1), n)
}

func (s intset) delete(index int) {
	s.Splice(index*s.width(), (index+1)*s.width(), 0, -1)
}

func (s intset) widen(width int) {
	old, end := s.width(), len(s.Body())
	s.SetLayout(byte(width))
	s.Splice(end, end, s.Len()*width-end, 0)
	body := s.Edit()
	for i := s.Len() - 1; i >= 0; i-- {
		writeInt(body[i*width:][:width], readInt(body[i*old:], old))
	}
}

func widthOf(n int64) int {
	switch n {
	case int64(int16(n)):
		return 2
	case int64(int32(n)):
		return 4
	default:
		return 8
	}
}

func readInt(from []byte, width int) int64 {
	switch width {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(from)))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(from)))
	default:
		return int64(binary.LittleEndian.Uint64(from))
	}
}

func writeInt(to []byte, n int64) {
	for i := range to {
		to[i] = byte(n >> (8 * i))
	}
}
