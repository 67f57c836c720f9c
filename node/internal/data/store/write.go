package store

import (
	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/slots"
)

// Insert adds a key that db does not hold, with zero for its access bits. It
// copies the value's Bytes, and takes over its Object.
func (w *Worker) Insert(db *DB, key Key, value types.Value, expiresAt int64) Entry {
	t := &db.tables[key.Slot%slots.Count]
	e := w.newEntry(t, key, value.Kind, storedLength(value), expiresAt)
	w.setValue(e, value)
	if t.keys.Load() == 0 {
		t.slot = key.Slot
		db.occupied.set(key.Slot, true)
	}
	if seg := w.link(t, e.word); expiresAt != NoExpiry {
		seg.noteExpiry(expiresAt)
		db.countExpiring(t, 1)
	}
	return e
}

// Replace gives a key another value and expiry. The value may be made of the
// entry's own bytes, or be its own Object after a change in place.
func (w *Worker) Replace(db *DB, e Entry, value types.Value, expiresAt int64) Entry {
	e.Preserve()
	if w.Recount(e, value.Object) {
		return w.SetExpiry(db, e, expiresAt)
	}
	if e.block().has(flagObject) {
		w.store.dropObject(e.table, e.objectRecord())
	}
	next := w.reshape(e, value.Kind, storedLength(value), expiresAt)
	next.block().setFlag(flagObject|flagEdited, false)
	w.setValue(next, value)
	return w.swapIn(db, e, next)
}

// Overwrite is a quicker Replace for bytes that take the place of as many bytes
// of the same kind, under the same expiry. It reports whether they do.
func (e Entry) Overwrite(kind types.Kind, value []byte) bool {
	b := e.block()
	if b.has(flagObject) || b.kind() != kind || len(b.value()) != len(value) {
		return false
	}
	e.Preserve()
	b.setFlag(flagEdited, false)
	copy(b.value(), value)
	return true
}

// Recount takes note that an entry's Object has been changed in place, and
// reports false if object is not that one.
func (w *Worker) Recount(e Entry, object types.Object) bool {
	if !e.block().has(flagObject) || e.table.objects.items[e.objectRecord().index()] != object {
		return false
	}
	w.store.countObject(e.objectRecord(), object)
	return true
}

// SetExpiry changes when a key expires.
func (w *Worker) SetExpiry(db *DB, e Entry, expiresAt int64) Entry {
	if expiresAt == e.ExpiresAt() {
		return e
	}
	e.Preserve()
	return w.reshapeKeepingValue(db, e, len(e.Bytes()), expiresAt)
}

// Resize cuts a string to a length, or pads it with zeros. The caller may then
// change the entry's Bytes in place.
func (w *Worker) Resize(db *DB, e Entry, length int) Entry {
	e.Preserve()
	if length != len(e.Bytes()) {
		e = w.reshapeKeepingValue(db, e, length, e.ExpiresAt())
	}
	e.block().setFlag(flagEdited, true)
	return e
}

// Delete removes a key.
func (w *Worker) Delete(db *DB, e Entry) {
	e.Preserve()
	t := e.table
	w.unlink(t, e.word)
	if e.word&expiringBit != 0 {
		db.countExpiring(t, -1)
	}
	if t.keys.Load() == 0 {
		db.occupied.set(t.slot, false)
	}
	w.freeEntry(e)
}

func (w *Worker) freeEntry(e Entry) {
	if e.block().has(flagObject) {
		w.store.dropObject(e.table, e.objectRecord())
	}
	w.heap.Free(refOf(e.word), len(e.block()))
}

func storedLength(value types.Value) int {
	if value.Object != nil {
		return objectRecordBytes
	}
	return len(value.Bytes)
}

func (w *Worker) setValue(e Entry, value types.Value) {
	if value.Object == nil {
		copy(e.block().value(), value.Bytes)
		return
	}
	e.block().setFlag(flagObject, true)
	w.store.addObject(e.table, e.objectRecord(), value.Object)
}

// newEntry allocates an entry that is in no table and whose value is unwritten.
func (w *Worker) newEntry(t *table, key Key, kind types.Kind, valueLength int, expiresAt int64) Entry {
	flags, size := layoutFor(len(key.Name), valueLength, expiresAt)
	ref := w.heap.Alloc(size)
	e := Entry{arena.BlockOf(w.store.arena.Bytes(ref, size)), uint64(key.hash)<<hashShift | uint64(ref), t}
	if expiresAt != NoExpiry {
		e.word |= expiringBit
	}
	if t.root.epoch {
		flags |= flagEpoch
	}
	e.block().format(flags, kind, len(key.Name), expiresAt)
	e.block().setAccess(0)
	copy(e.block()[keyOffset(flags):], key.Name)
	return e
}

// reshape returns the entry that is to replace e: e's own block if that fits,
// else a new one with the value unwritten. e's value is intact until swapIn.
func (w *Worker) reshape(e Entry, kind types.Kind, valueLength int, expiresAt int64) Entry {
	keyLength, _ := e.block().lengths()
	layout, size := layoutFor(keyLength, valueLength, expiresAt)
	flags := e.block()[flagsAt]
	if keyOffset(layout) == keyOffset(flags) && (size == len(e.block()) || arena.BlockSize(size) == arena.BlockSize(len(e.block()))) {
		e.bytes = arena.BlockOf(w.store.arena.Bytes(refOf(e.word), size))
		e.block().format(flags&^layoutFlags|layout, kind, keyLength, expiresAt)
		if e.word &^= expiringBit; expiresAt != NoExpiry {
			e.word |= expiringBit
		}
		return e
	}
	next := w.newEntry(e.table, e.Key(), kind, valueLength, expiresAt)
	next.block()[flagsAt] |= flags & (flagObject | flagEdited)
	next.SetAccess(e.Access())
	return next
}

// reshapeKeepingValue is reshape and swapIn, with as much of the value as fits.
func (w *Worker) reshapeKeepingValue(db *DB, e Entry, valueLength int, expiresAt int64) Entry {
	old := e.Bytes()
	next := w.reshape(e, e.Kind(), valueLength, expiresAt)
	value := next.Bytes()
	if refOf(next.word) != refOf(e.word) {
		copy(value, old)
	}
	clear(value[min(len(old), len(value)):])
	return w.swapIn(db, e, next)
}

// swapIn puts next in old's place.
func (w *Worker) swapIn(db *DB, old, next Entry) Entry {
	t := old.table
	if next.word&expiringBit != 0 {
		t.segment(hashOf(next.word)).noteExpiry(next.ExpiresAt())
	}
	if next.word == old.word {
		return next
	}
	w.relink(t, old.word, next.word)
	if change := int32(next.word&expiringBit>>arena.RefBits) - int32(old.word&expiringBit>>arena.RefBits); change != 0 {
		db.countExpiring(t, change)
	}
	if refOf(next.word) != refOf(old.word) {
		w.heap.Free(refOf(old.word), len(old.block()))
	}
	return next
}

func (db *DB) countExpiring(t *table, change int32) {
	if n := t.expiring.Add(uint32(change)); n == 0 || (n == 1 && change > 0) {
		db.expiring.set(t.slot, n > 0)
	}
}
