package index

import "github.com/tidwall/btree"

// tree is an ordered set. Were the library's generic type in the index's fields,
// every package that can reach a node would compile all its methods again.
type tree[T any] interface {
	Set(T) (old T, replaced bool)
	Delete(T) (old T, found bool)
	Len() int
	Min() (T, bool)
	GetAt(rank int) (T, bool)
	Scan(yield func(T) bool)
	Ascend(from T, yield func(T) bool)
}

func newTree[T any](less func(a, b T) bool) tree[T] {
	return btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})
}
