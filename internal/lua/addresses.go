package lua

// addressSet has a bit for every eight bytes of each page in which it has an address.
type addressSet struct {
	pages map[uintptr]*addressPage
	// recent spares most searches: objects that were made together lie in a few pages, one for each size.
	recent [64]struct {
		number uintptr
		page   *addressPage
	}
}

const pageBytes = 1 << 15

type addressPage [pageBytes / 8 / 64]uint64

func (s *addressSet) locate(address uintptr) (word *uint64, bit uint64) {
	number := address / pageBytes
	recent := &s.recent[number%uintptr(len(s.recent))]
	if recent.number != number || recent.page == nil {
		if recent.number, recent.page = number, s.pages[number]; recent.page == nil {
			recent.page = new(addressPage)
			s.pages[number] = recent.page
		}
	}
	i := address % pageBytes / 8
	return &recent.page[i/64], 1 << (i % 64)
}

// add reports whether the address is new.
func (s *addressSet) add(address uintptr) bool {
	word, bit := s.locate(address)
	isNew := *word&bit == 0
	*word |= bit
	return isNew
}

func (s *addressSet) has(address uintptr) bool {
	word, bit := s.locate(address)
	return *word&bit != 0
}
