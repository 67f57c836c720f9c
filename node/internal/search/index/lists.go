package index

import (
	"encoding/binary"
	"slices"
)

const (
	listsPerPage = 64
	// maxPackedBytes bounds what a change moves within a page, and keeps its offsets in 16 bits.
	maxPackedBytes = 512
)

// docLists holds a list for each document. Neighbours' short lists share one slice. With a pointer
// for each document, a collection of garbage would take every core for as long as many searches do.
type docLists[T byte | uint64] struct{ pages []listPage[T] }

type listPage[T byte | uint64] struct {
	packed []T
	long   *[listsPerPage][]T
	// starts has the offset of each list in packed, and the end of the last.
	starts [listsPerPage + 1]uint16
}

// get returns a document's list, which lasts until the next set.
func (l *docLists[T]) get(doc uint32) []T {
	if int(doc/listsPerPage) >= len(l.pages) {
		return nil
	}
	page, i := &l.pages[doc/listsPerPage], doc%listsPerPage
	if page.long != nil && page.long[i] != nil {
		return page.long[i]
	}
	return page.packed[page.starts[i]:page.starts[i+1]]
}

// set copies a list.
func (l *docLists[T]) set(doc uint32, list []T) {
	if len(list) == 0 && len(l.get(doc)) == 0 {
		return
	}
	for int(doc/listsPerPage) >= len(l.pages) {
		l.pages = append(l.pages, listPage[T]{})
	}
	page, i := &l.pages[doc/listsPerPage], doc%listsPerPage
	if len(list)*binary.Size(T(0)) > maxPackedBytes {
		if page.long == nil {
			page.long = new([listsPerPage][]T)
		}
		page.long[i], list = slices.Clone(list), nil
	} else if page.long != nil {
		page.long[i] = nil
	}
	from, to := page.starts[i], page.starts[i+1]
	page.packed = slices.Replace(page.packed, int(from), int(to), list...)
	for j := i + 1; j <= listsPerPage; j++ {
		page.starts[j] += uint16(len(list)) - (to - from)
	}
	if spare := cap(page.packed) - len(page.packed); spare > len(page.packed)*2 || i == listsPerPage-1 && spare > len(page.packed)/8 {
		page.packed = append([]T(nil), page.packed...)
	}
}
