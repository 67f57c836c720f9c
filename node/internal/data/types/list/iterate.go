package list

import (
	"iter"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// Index returns the element at an index.
func (l *List) Index(index int) []byte {
	r, i := l.runAt(index)
	text, _ := r.Text(r.Seek(i), &l.digits)
	return text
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
	for n > 0 {
		r, i := l.runAt(index)
		taken := min(n, len(r.Tags)-i)
		if !r.Forward(r.Seek(i), taken, &l.digits, yield) {
			return
		}
		index, n = index+taken, n-taken
	}
}

func (l *List) backward(index, n int, yield func([]byte) bool) {
	for n > 0 {
		r, i := l.runAt(index)
		taken := min(n, i+1)
		if !r.Backward(r.Seek(i+1), taken, &l.digits, yield) {
			return
		}
		index, n = index-taken, n-taken
	}
}

// Positions yields the index of each element that equals value, among the n nearest to an end, the nearest first.
func (l *List) Positions(value []byte, from End, n int) iter.Seq[int] {
	return func(yield func(int) bool) {
		var it packed.Item
		if it.Set(value); from == Head {
			l.findForward(&it, n, yield)
		} else {
			l.findBackward(&it, l.Len()-n, yield)
		}
	}
}

func (l *List) findForward(it *packed.Item, end int, yield func(int) bool) {
	for start := 0; start < end; {
		r, _ := l.runAt(start)
		r.Tags = r.Tags[:min(len(r.Tags), end-start)]
		for c, found := r.Find(packed.Cursor{}, 1, it); found; c, found = r.Find(c.After(it), 1, it) {
			if !yield(start + c.Index) {
				return
			}
		}
		start += len(r.Tags)
	}
}

func (l *List) findBackward(it *packed.Item, first int, yield func(int) bool) {
	for end := l.Len(); end > first; {
		r, _ := l.runAt(end - 1)
		start := end - len(r.Tags)
		for c := r.End(); end > max(start, first); {
			if c, end = r.Back(c, 1), end-1; r.Is(c, it) && !yield(end) {
				return
			}
		}
	}
}

// runAt returns the run that holds an element, and its index there.
func (l *List) runAt(index int) (packed.Run, int) {
	if l.large == nil {
		return l.small.Run, index
	}
	_, c, i := l.large.tree.Locate(index)
	return c.run(), i
}
