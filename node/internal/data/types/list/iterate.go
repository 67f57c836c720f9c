package list

import "iter"

// Index returns the element at an index.
func (l *List) Index(index int) []byte {
	r, i, count := l.runAt(index)
	at := r.offset(i, count)
	return decode(r[at:r.after(at)], &l.digits)
}

// Peek returns the element at an end.
func (l *List) Peek(end End) []byte { return l.Index(end.Index(0, l.Len())) }

// All yields every element from the head to the tail.
func (l *List) All() iter.Seq[[]byte] { return l.Walk(Head, 0, l.Len()) }

// Walk yields n elements going away from an end, after skipping some.
func (l *List) Walk(from End, skip, n int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if from == Head {
			l.forward(skip, n, yield)
		} else {
			l.backward(l.Len()-1-skip, n, yield)
		}
	}
}

func (l *List) forward(index, n int, yield func([]byte) bool) {
	for end := index + n; index < end; {
		r, i, count := l.runAt(index)
		for at := r.offset(i, count); at < len(r) && index < end; index++ {
			next := r.after(at)
			if !yield(decode(r[at:next], &l.digits)) {
				return
			}
			at = next
		}
	}
}

func (l *List) backward(index, n int, yield func([]byte) bool) {
	for end := index - n; index > end; {
		r, i, count := l.runAt(index)
		for at := r.offset(i+1, count); at > 0 && index > end; index-- {
			previous := r.before(at)
			if !yield(decode(r[previous:at], &l.digits)) {
				return
			}
			at = previous
		}
	}
}

// runAt returns the run that holds an element, its index there, and the number
// of elements in the run.
func (l *List) runAt(index int) (r run, i, count int) {
	if l.large == nil {
		return l.packedRun(), index, l.small.Len()
	}
	_, c, i := l.large.tree.Locate(index)
	return c.run(), i, c.count
}
