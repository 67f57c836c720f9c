package list

import "encoding/binary"

// run is a sequence of encoded elements: a packed list, or one chunk of a
// large list.
type run []byte

// after returns the offset after the element that starts at an offset.
func (r run) after(at int) int {
	switch tag := int(r[at]); {
	case tag <= maxShort:
		return at + tag + 2
	case tag == tagLong:
		return at + int(binary.LittleEndian.Uint32(r[at+1:])) + longOverhead
	default:
		return at + tag - maxShort + 2
	}
}

// before returns the offset of the element that ends at an offset.
func (r run) before(at int) int {
	switch tag := int(r[at-1]); {
	case tag <= maxShort:
		return at - tag - 2
	case tag == tagLong:
		return at - int(binary.LittleEndian.Uint32(r[at-5:])) - longOverhead
	default:
		return at - (tag - maxShort) - 2
	}
}

// offset returns where element i of count starts, walking from the nearer end.
func (r run) offset(i, count int) int {
	if i <= count/2 {
		return r.skip(0, i)
	}
	at := len(r)
	for range count - i {
		at = r.before(at)
	}
	return at
}

func (r run) skip(at, n int) int {
	for range n {
		at = r.after(at)
	}
	return at
}

// occurrences returns how often an element occurs.
func (r run) occurrences(e *element) int {
	n := 0
	for at := 0; at < len(r); {
		next := r.after(at)
		if e.equals(r[at:next]) {
			n++
		}
		at = next
	}
	return n
}

// remove closes up n of the element's total occurrences, those nearest to an
// end, and returns the new length.
func (r run) remove(e *element, n, total int, from End) int {
	spared := 0
	if from == Tail {
		spared = total - n
	}
	kept, at := 0, 0
	for n > 0 {
		next := r.after(at)
		match := e.equals(r[at:next])
		if match && spared == 0 {
			n--
		} else {
			kept += copy(r[kept:], r[at:next])
			if match {
				spared--
			}
		}
		at = next
	}
	return kept + copy(r[kept:], r[at:])
}
