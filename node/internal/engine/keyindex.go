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
	links atomic.Int64
	// keysByDB counts the queues, with databases that are equal modulo its length together.
	keysByDB   [64]atomic.Int32
	keysOrGone atomic.Int64  // the queues whose orGone is not zero
	interest   *atomic.Int64 // the key observer's, which counts the links too
	bySlot     [slots.Count]map[dbKey]*keyQueue[T]
	// used counts the slots that have a map, in each run of slotsPerRun, so that a walk can pass over the others.
	used [slots.Count / slotsPerRun]atomic.Int32
}

const slotsPerRun = 64

type keyQueue[T any] struct {
	first, last *link[T]
	orGone      int // how many links are of such a class
	boundaries  int // between links of different classes
}

// link is a place in the queue of one key.
type link[T any] struct {
	value      T
	db         int
	key        store.Key
	prev, next *link[T]
	class      waitClass
}

// any reports whether anybody is interested in any key. It needs no lock.
func (x *keyIndex[T]) any() bool { return x.links.Load() > 0 }

func (x *keyIndex[T]) keysOf(db int) *atomic.Int32 { return &x.keysByDB[db%len(x.keysByDB)] }

// queueLocked returns the queue of a key, which is empty if nobody is interested in it.
func (x *keyIndex[T]) queueLocked(db int, key store.Key) keyQueue[T] {
	if q := x.bySlot[key.Slot][dbKey{db, string(key.Name)}]; q != nil {
		return *q
	}
	return keyQueue[T]{}
}

// addLocked puts value last in a key's queue. It keeps the key's Name.
func (x *keyIndex[T]) addLocked(db int, key store.Key, value T, class waitClass) *link[T] {
	if x.bySlot[key.Slot] == nil {
		x.bySlot[key.Slot] = map[dbKey]*keyQueue[T]{}
		x.used[key.Slot/slotsPerRun].Add(1)
	}
	l := &link[T]{value: value, db: db, key: key, class: class}
	if q := x.bySlot[key.Slot][dbKey{db, string(key.Name)}]; q != nil {
		q.boundaries += differs(q.last, l)
		l.prev, q.last.next, q.last = q.last, l, l
	} else {
		x.bySlot[key.Slot][dbKey{db, string(key.Name)}] = &keyQueue[T]{first: l, last: l}
		x.keysOf(db).Add(1)
	}
	if class.orGone {
		x.countOrGone(x.bySlot[key.Slot][dbKey{db, string(key.Name)}], 1)
	}
	x.links.Add(1)
	x.interest.Add(1)
	return l
}

func (x *keyIndex[T]) countOrGone(q *keyQueue[T], change int) {
	if q.orGone += change; q.orGone == max(change, 0) {
		x.keysOrGone.Add(int64(change))
	}
}

// keys returns how many keys have a queue. It needs no lock.
func (x *keyIndex[T]) keys() (n int64) {
	for i := range x.keysByDB {
		n += int64(x.keysByDB[i].Load())
	}
	return n
}

// differs is 1 for two links of different classes.
func differs[T any](a, b *link[T]) int {
	if a == nil || b == nil || a.class == b.class {
		return 0
	}
	return 1
}

// indexedKeyBytes is about what a client's interest in a key takes.
func indexedKeyBytes(name []byte) int64 { return int64(320 + 3*len(name)) }

func (x *keyIndex[T]) removeLocked(l *link[T]) {
	queues, name := x.bySlot[l.key.Slot], dbKey{l.db, string(l.key.Name)}
	q := queues[name]
	if l.class.orGone {
		x.countOrGone(q, -1)
	}
	q.boundaries += differs(l.prev, l.next) - differs(l.prev, l) - differs(l, l.next)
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
		x.keysOf(l.db).Add(-1)
		if delete(queues, name); len(queues) == 0 {
			x.bySlot[l.key.Slot] = nil
			x.used[l.key.Slot/slotsPerRun].Add(-1)
		}
	}
	x.links.Add(-1)
	x.interest.Add(-1)
}

// eachLocked visits the first link of every key of a database. The caller runs exclusively.
func (x *keyIndex[T]) eachLocked(db int, visit func(first *link[T])) {
	if x.keysOf(db).Load() == 0 {
		return
	}
	for run := range x.used {
		if x.used[run].Load() == 0 {
			continue
		}
		for _, queues := range x.bySlot[run*slotsPerRun:][:slotsPerRun] {
			for key, q := range queues {
				if key.db == db {
					visit(q.first)
				}
			}
		}
	}
}
