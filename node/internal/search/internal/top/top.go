// Package top finds the first few of many items, in memory that grows only with the few.
package top

import "slices"

// List keeps the first n items of an order. Of equal items it prefers those added first.
type List[T any] struct {
	n       int
	compare func(a, b T) int
	items   []T
	trimmed bool // the first n items are in order
}

// New returns an empty list.
func New[T any](n int, compare func(a, b T) int) *List[T] { return &List[T]{n: n, compare: compare} }

// Add offers an item.
func (l *List[T]) Add(item T) {
	const slack = 32
	if l.n == 0 || l.trimmed && l.compare(item, l.items[l.n-1]) >= 0 {
		return
	}
	if l.items = append(l.items, item); len(l.items)/2-slack > l.n {
		l.items, l.trimmed = l.Sorted(), true
	}
}

// Len returns how many items the list holds, which may be about twice n.
func (l *List[T]) Len() int { return len(l.items) }

// Sorted returns the first n items.
func (l *List[T]) Sorted() []T {
	// A stable sort in place takes longer than sorting the items' places.
	places := make([]int32, len(l.items))
	for i := range places {
		places[i] = int32(i)
	}
	slices.SortFunc(places, func(a, b int32) int {
		if order := l.compare(l.items[a], l.items[b]); order != 0 {
			return order
		}
		return int(a - b)
	})
	sorted := make([]T, min(l.n, len(places)))
	for i := range sorted {
		sorted[i] = l.items[places[i]]
	}
	return sorted
}
