package set

import "github.com/slotd/slotd/node/internal/data/types/internal/packed"

// intset is ascending integers of one width, from 1 to 8 bytes, which its layout tells.
type intset struct{ packed.Buffer }

func (s *intset) width() int { return int(s.Layout()-packed.FirstOwnLayout) + 1 }

func (s *intset) at(i int) int64 { return packed.ReadInt(s.Body()[i*s.width():], s.width()) }

// search returns the index that n has or would have.
func (s *intset) search(n int64) (index int, found bool) {
	if s.Len() == 0 {
		return 0, false
	}
	body, width := s.Body(), s.width()
	// The halving has no branch that depends on the members, which could not be predicted.
	for left := s.Len(); left > 1; {
		half := left / 2
		step := 0
		if packed.ReadInt(body[(index+half)*width:], width) <= n {
			step = 1
		}
		index, left = index+half&-step, left-half
	}
	nearest := packed.ReadInt(body[index*width:], width)
	if nearest < n {
		index++
	}
	return index, nearest == n
}

func (s *intset) insert(index int, n int64) {
	if width := packed.WidthOf(n); s.Len() == 0 || width > s.width() {
		s.widen(width)
	}
	at := index * s.width()
	packed.WriteInt(s.Splice(at, at, s.width(), 1), n)
}

func (s *intset) delete(index int) {
	s.Splice(index*s.width(), (index+1)*s.width(), 0, -1)
}

func (s *intset) widen(width int) {
	old, end := s.width(), len(s.Body())
	s.SetLayout(packed.FirstOwnLayout + packed.Layout(width-1))
	s.Splice(end, end, s.Len()*width-end, 0)
	body := s.Edit()
	for i := s.Len() - 1; i >= 0; i-- {
		packed.WriteInt(body[i*width:][:width], packed.ReadInt(body[i*old:], old))
	}
}
