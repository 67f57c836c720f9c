// Package worklist is a queue in which an item stands at most once.
package worklist

// List is a queue of distinct items. The zero List is empty.
type List[T comparable] struct {
	items  []T
	taken  int
	queued map[T]struct{}
}

// Any reports whether the list has an item.
func (l *List[T]) Any() bool { return len(l.items) > 0 }

// Add puts an item last, unless it is in the list.
func (l *List[T]) Add(item T) {
	if _, found := l.queued[item]; found {
		return
	}
	if l.queued == nil {
		l.queued = map[T]struct{}{}
	}
	l.items, l.queued[item] = append(l.items, item), struct{}{}
}

// Take removes the oldest item. The list is not empty.
func (l *List[T]) Take() T {
	item := l.items[l.taken]
	delete(l.queued, item)
	if l.taken++; l.taken == len(l.items) {
		clear(l.items)
		l.items, l.taken = l.items[:0], 0
	}
	return item
}
