package arena

import (
	"fmt"
	"math/bits"
	"sync"
)

const (
	pagesPerSlab   = slabBytes / pageBytes
	pagesPerRegion = RegionBytes / pageBytes
)

// pageMap hands out runs of pages, at the lowest address that fits.
type pageMap struct {
	mu         sync.Mutex
	data, meta mapping
	taken      []uint64 // a bit for each page; pages past its end are free
	regions    []region
	// No free run of 1<<k pages starts below runHint[k], and no free slab below slabHint.
	runHint  [bits.UintSize]int
	slabHint int

	takenPages      int
	residentRegions int
}

type region struct {
	takenPages uint16
	resident   bool
	idle       bool // free at the last Trim, and ever since
}

func (m *pageMap) init(data, meta mapping) { m.data, m.meta = data, meta }

// alloc returns the offset of size bytes, aligned to a page or to a slab.
func (m *pageMap) alloc(size, alignment int) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.regions) == 0 {
		m.markLocked(0, pagesPerSlab, true) // keeps zero from being a Ref or a slabIndex
	}
	pages := size / pageBytes
	var first int
	if alignment == slabBytes {
		first = m.findSlabLocked()
	} else {
		first = m.findRunLocked(pages)
	}
	m.markLocked(first, pages, true)
	return first * pageBytes
}

// claim takes size bytes at an offset, if they are free.
func (m *pageMap) claim(offset, size int) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	first, pages := offset/pageBytes, size/pageBytes
	if offset+size > len(m.data.bytes) || m.nextLocked(first, first+pages, true) < first+pages {
		return false
	}
	m.markLocked(first, pages, true)
	return true
}

func (m *pageMap) free(offset, size int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	first := offset / pageBytes
	m.markLocked(first, size/pageBytes, false)
	m.slabHint = min(m.slabHint, first/pagesPerSlab*pagesPerSlab)
	for k := range bits.Len(uint(len(m.regions)*pagesPerRegion)) + 1 {
		// A run that these pages complete starts less than its length before them.
		m.runHint[k] = min(m.runHint[k], max(0, first-1<<k))
	}
}

func (m *pageMap) findSlabLocked() int {
	const slabMask = 1<<pagesPerSlab - 1
	for m.slabHint/64 < len(m.taken) && m.taken[m.slabHint/64]>>(m.slabHint%64)&slabMask != 0 {
		m.slabHint += pagesPerSlab
	}
	return m.slabHint
}

func (m *pageMap) findRunLocked(pages int) int {
	k := bits.Len(uint(pages)) - 1
	hinted := false
	for first := m.runHint[k]; ; {
		first = m.nextLocked(first, len(m.taken)*64, false)
		end := m.nextLocked(first, first+pages, true)
		if !hinted && end-first >= 1<<k {
			m.runHint[k], hinted = first, true
		}
		if end-first == pages {
			return first
		}
		first = end
	}
}

// nextLocked returns the first page in [page, limit) whose state is taken, or else limit.
func (m *pageMap) nextLocked(page, limit int, taken bool) int {
	for ; page < min(limit, len(m.taken)*64); page = page/64*64 + 64 {
		word := m.taken[page/64]
		if !taken {
			word = ^word
		}
		if word >>= page % 64; word != 0 {
			return min(limit, page+bits.TrailingZeros64(word))
		}
	}
	return limit
}

func (m *pageMap) markLocked(first, pages int, taken bool) {
	end := first + pages
	m.growLocked(end)
	for page := first; page < end; {
		n := min(end-page, 64-page%64)
		mask := ^uint64(0) >> (64 - n) << (page % 64)
		if invariants && (m.taken[page/64]&mask == 0) != taken {
			panic(fmt.Sprintf("arena: page %d is taken or freed twice", page))
		}
		m.taken[page/64] ^= mask
		r := &m.regions[page/pagesPerRegion]
		if taken {
			r.takenPages += uint16(n)
			m.takenPages += n
			if !r.resident {
				m.residentRegions++
			}
			r.resident, r.idle = true, false
		} else {
			r.takenPages -= uint16(n)
			m.takenPages -= n
		}
		page += n
	}
}

func (m *pageMap) growLocked(pages int) {
	for len(m.regions)*pagesPerRegion < pages {
		size := (len(m.regions) + 1) * RegionBytes
		err := m.data.commit(size)
		if err == nil {
			err = m.meta.commit(size / slabBytes * slabRecordBytes)
		}
		if err != nil {
			panic(fmt.Sprintf("arena: out of memory at %d MiB: %v", size>>20, err))
		}
		m.regions = append(m.regions, region{})
		m.taken = append(m.taken, make([]uint64, pagesPerRegion/64)...)
	}
}

// totals returns the bytes in taken pages, and those in resident regions.
func (m *pageMap) totals() (taken, resident int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.takenPages * pageBytes, m.residentRegions * RegionBytes
}

// Trim returns to the system the regions that have been free since the Trim
// before. The wait keeps a workload that frees and refills from paying for faults.
func (a *Arena) Trim() {
	for i := range a.heaps {
		a.heaps[i].removeEmptySlabs()
	}
	for index := 0; a.pages.trimFrom(&index); {
	}
}

// trimFrom releases at most one region, so that the lock is held only briefly.
func (m *pageMap) trimFrom(index *int) (more bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for ; *index < len(m.regions); *index++ {
		r := &m.regions[*index]
		if r.idle {
			m.data.release(*index*RegionBytes, RegionBytes)
			*r = region{}
			m.residentRegions--
			return true
		}
		r.idle = r.resident && r.takenPages == 0
	}
	return false
}

// occupied returns the bytes in regions that have a taken page, and the offset
// past the last of them.
func (m *pageMap) occupied() (bytes, end int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, r := range m.regions {
		if r.takenPages > 0 {
			bytes, end = bytes+RegionBytes, (i+1)*RegionBytes
		}
	}
	return bytes, end
}
