package stream

import (
	"reflect"
	"slices"

	"github.com/slotd/slotd/node/internal/data/types/internal/ranktree"
)

const (
	maxLeafItems = 64
	idLeafBytes  = 32 // the size of an idLeaf
)

// idMap is an ordered map from IDs to values. IDs mostly arrive in ascending order, so
// the newest leaf lies outside the tree, and enters it full. A small map has no tree.
type idMap[V any] struct {
	older     ranktree.Tree[ID, idLeaf[V]] // each leaf counts as one
	newest    idLeaf[V]                    // empty only if the map is
	count     int
	leafBytes int
}

type idLeaf[V any] struct {
	items      []idItem[V]
	generation uint64
}

type idItem[V any] struct {
	value V // first, as an empty last field would be padded
	id    ID
}

// place names a leaf.
type place[V any] struct {
	*idLeaf[V]
	path ranktree.Path // unless the leaf is the newest
}

func (l *idLeaf[V]) size() int { return cap(l.items) * int(reflect.TypeFor[idItem[V]]().Size()) }

// search returns the number of items before an ID.
func (l *idLeaf[V]) search(id ID) (i int, found bool) {
	high := len(l.items)
	if high == 0 || l.items[high-1].id.Less(id) {
		return high, false
	}
	for i < high {
		if middle := (i + high) >> 1; l.items[middle].id.Less(id) {
			i = middle + 1
		} else {
			high = middle
		}
	}
	return i, l.items[i].id == id
}

func (m *idMap[V]) size() int { return m.leafBytes + m.older.Len()*idLeafBytes + m.older.Size() }

// fork returns an independent map, in constant time.
func (m *idMap[V]) fork() idMap[V] {
	m.older.Fork()
	return *m
}

// leafFor returns the leaf that has an ID, or would take it.
func (m *idMap[V]) leafFor(id ID) place[V] {
	if m.older.Len() == 0 || !id.Less(m.newest.items[0].id) {
		return place[V]{idLeaf: &m.newest}
	}
	path, l := m.older.Search(func(floor *ID) bool { return !id.Less(*floor) })
	return place[V]{l, path}
}

func (m *idMap[V]) numberOf(p place[V]) int {
	if p.idLeaf == &m.newest {
		return m.older.Len()
	}
	return m.older.Rank(p.path)
}

func (m *idMap[V]) itemsOf(number int) []idItem[V] {
	if number == m.older.Len() {
		return m.newest.items
	}
	_, l, _ := m.older.Locate(number)
	return l.items
}

// edit returns a leaf, or the copy that has taken its place, for writing.
func (m *idMap[V]) edit(p place[V]) *idLeaf[V] {
	l := p.idLeaf
	if l.generation == m.older.Generation() {
		return l
	}
	if l != &m.newest {
		l = &idLeaf[V]{items: l.items}
		m.older.Update(p.path, l, 0)
	}
	l.generation = m.older.Generation()
	m.setItems(l, slices.Clone(l.items))
	return l
}

func (m *idMap[V]) setItems(l *idLeaf[V], items []idItem[V]) {
	m.leafBytes -= l.size()
	l.items = items
	m.leafBytes += l.size()
}

func (m *idMap[V]) get(id ID) (value V, found bool) {
	p := m.leafFor(id)
	if i, found := p.search(id); found {
		return p.items[i].value, true
	}
	return value, false
}

// set returns the value that the ID had, if any.
func (m *idMap[V]) set(id ID, value V) (old V, existed bool) {
	p := m.leafFor(id)
	i, existed := p.search(id)
	switch l := m.edit(p); {
	case existed:
		old, l.items[i].value = l.items[i].value, value
		return old, true
	case len(l.items) < maxLeafItems:
		m.setItems(l, slices.Insert(l.items, i, idItem[V]{value, id}))
	case l == &m.newest && i == maxLeafItems:
		m.retire(l.items)
		l.items = nil
		m.setItems(l, append(make([]idItem[V], 0, maxLeafItems), idItem[V]{value, id}))
	default:
		m.split(place[V]{l, p.path})
		return m.set(id, value)
	}
	m.count++
	return old, false
}

// retire appends a leaf to the tree.
func (m *idMap[V]) retire(items []idItem[V]) {
	m.older.Insert(m.older.Len(), items[0].id, &idLeaf[V]{items, m.older.Generation()}, 1)
}

// split moves the upper half of a writable leaf to another.
func (m *idMap[V]) split(p place[V]) {
	upper := idLeaf[V]{slices.Clone(p.items[maxLeafItems/2:]), p.generation}
	m.leafBytes += upper.size()
	if p.items = slices.Delete(p.items, maxLeafItems/2, maxLeafItems); p.idLeaf == &m.newest {
		m.retire(p.items)
		m.newest = upper
	} else {
		m.older.Insert(m.numberOf(p)+1, upper.items[0].id, &upper, 1)
	}
}

func (m *idMap[V]) delete(id ID) (old V, existed bool) {
	p := m.leafFor(id)
	i, existed := p.search(id)
	if !existed {
		return old, false
	}
	old = p.items[i].value
	m.count--
	if len(p.items) == 1 && m.count > 0 {
		m.leafBytes -= p.size()
		if p.idLeaf == &m.newest {
			p.path, p.idLeaf, _ = m.older.Locate(m.older.Len() - 1)
			m.newest = *p.idLeaf
		}
		m.older.Remove(p.path)
		return old, true
	}
	l := m.edit(p)
	// A leaf that drains from its start is about to go, and the newest is about to refill.
	if l.items = slices.Delete(l.items, i, i+1); i > 0 && l != &m.newest && len(l.items) < cap(l.items)/4 {
		m.setItems(l, slices.Clone(l.items))
	}
	return old, true
}

// first and last return an item, or the zero one if there is none.
func (m *idMap[V]) first() (item idItem[V]) {
	if m.count > 0 {
		item = m.itemsOf(0)[0]
	}
	return item
}

func (m *idMap[V]) last() (item idItem[V]) {
	if m.count > 0 {
		item = m.newest.items[len(m.newest.items)-1]
	}
	return item
}

// ascend yields the items from an ID on, for reading only.
func (m *idMap[V]) ascend(from ID, yield func(ID, V) bool) {
	p := m.leafFor(from)
	i, _ := p.search(from)
	for items, number := p.items[i:], -1; ; items = m.itemsOf(number) {
		for _, item := range items {
			if !yield(item.id, item.value) {
				return
			}
		}
		if number < 0 {
			number = m.numberOf(p)
		}
		if number++; number > m.older.Len() {
			return
		}
	}
}

// descend is ascend towards lower IDs.
func (m *idMap[V]) descend(from ID, yield func(ID, V) bool) {
	p := m.leafFor(from)
	i, found := p.search(from)
	if found {
		i++
	}
	for items, number := p.items[:i], -1; ; items = m.itemsOf(number) {
		for _, item := range slices.Backward(items) {
			if !yield(item.id, item.value) {
				return
			}
		}
		if number < 0 {
			number = m.numberOf(p)
		}
		if number--; number < 0 {
			return
		}
	}
}

func (m *idMap[V]) all(yield func(ID, V) bool) { m.ascend(ID{}, yield) }
