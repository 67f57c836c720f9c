package engine

import (
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

// dbKey names a key in a database.
type dbKey struct {
	db   int
	name string
}

// keyIndex keeps, for each key, a queue of those who are interested in it. A
// slot's lock guards its part of the index.
type keyIndex[T any] struct {
	links    atomic.Int64
	interest *atomic.Int64 // the key observer's, which counts the links too
	bySlot   [slots.Count]map[dbKey]*keyQueue[T]
}

type keyQueue[T any] struct {
	first, last *link[T]
	marked      int // how many of the links are
}

// link is a place in the queue of one key.
type link[T any] struct {
	value      T
	db         int
	key        store.Key
	prev, next *link[T]
	marked     bool
}

// any reports whether anybody is interested in any key. It needs no lock.
func (x *keyIndex[T]) any() bool { return x.links.Load() > 0 }

// queueLocked returns the queue of a key, which is empty if nobody is interested in it.
func (x *keyIndex[T]) queueLocked(db int, key store.Key) keyQueue[T] {
	if q := x.bySlot[key.Slot][dbKey{db, string(key.Name)}]; q != nil {
		return *q
	}
	return keyQueue[T]{}
}

// addLocked puts value last in a key's queue. It keeps the key's Name.
func (x *keyIndex[T]) addLocked(db int, key store.Key, value T) *link[T] {
	if x.bySlot[key.Slot] == nil {
		x.bySlot[key.Slot] = map[dbKey]*keyQueue[T]{}
	}
	l := &link[T]{value: value, db: db, key: key}
	if q := x.bySlot[key.Slot][dbKey{db, string(key.Name)}]; q != nil {
		l.prev, q.last.next, q.last = q.last, l, l
	} else {
		x.bySlot[key.Slot][dbKey{db, string(key.Name)}] = &keyQueue[T]{first: l, last: l}
	}
	x.links.Add(1)
	x.interest.Add(1)
	return l
}

// markLocked lets a walk of the link's queue know that it has one that must not be skipped.
func (x *keyIndex[T]) markLocked(l *link[T]) {
	l.marked = true
	x.bySlot[l.key.Slot][dbKey{l.db, string(l.key.Name)}].marked++
}

func (x *keyIndex[T]) removeLocked(l *link[T]) {
	queues, name := x.bySlot[l.key.Slot], dbKey{l.db, string(l.key.Name)}
	q := queues[name]
	if l.marked {
		q.marked--
	}
	if l.prev != nil {
		l.prev.next = l.next
	} else {
		q.first = l.next
	}
	if l.next != nil {
		l.next.prev = l.prev
	} else {
		q.last = l.prev
	}
	if q.first == nil {
		if delete(queues, name); len(queues) == 0 {
			x.bySlot[l.key.Slot] = nil
		}
	}
	x.links.Add(-1)
	x.interest.Add(-1)
}

// eachLocked visits the first link of every key of a database. The caller runs exclusively.
func (x *keyIndex[T]) eachLocked(db int, visit func(first *link[T])) {
	if !x.any() {
		return
	}
	for _, queues := range &x.bySlot {
		for key, q := range queues {
			if key.db == db {
				visit(q.first)
			}
		}
	}
}
