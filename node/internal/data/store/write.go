package store

import (
	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Insert adds a key that db does not hold, with zero for its access bits. It
// copies the value's Bytes, and takes over its Object.
func (w *Worker) Insert(db *DB, key Key, value types.Value, expiresAt int64) Entry {
	t := db.table(key.Slot)
	if t.slot() == noSlot {
		t = db.addTable(key.Slot)
	}
	if IsLong(len(value.Bytes)) {
		value.Bytes, value.Object = nil, w.copyLong(value.Bytes)
	}
	e := w.newEntry(t, key, value.Kind, storedLength(value), expiresAt)
	w.setValue(e, value)
	if w.link(db, t, e.word); expiresAt != NoExpiry {
		w.countExpiry(db, t, key.hash, NoExpiry, expiresAt)
	}
	switch value.Kind {
	case types.Hash:
		db.noteFields(e, false, value.FirstExpiry())
	case types.Stream:
		db.NoteFormat(value.Object)
	default:
	}
	return e
}

// Replace gives a key another value and expiry. The value may be made of the
// entry's own bytes, or be its own Object after a change in place.
func (w *Worker) Replace(db *DB, e Entry, value types.Value, expiresAt int64) Entry {
	if value.Kind == types.Stream {
		db.NoteFormat(value.Object)
	}
	had := e.HasExpiringFields()
	if !had && value.Kind != types.Hash {
		return w.replace(db, e, value, expiresAt)
	}
	first := value.FirstExpiry() // its bytes may be about to move
	e = w.replace(db, e, value, expiresAt)
	db.noteFields(e, had, first)
	return e
}

func (w *Worker) replace(db *DB, e Entry, value types.Value, expiresAt int64) Entry {
	db.Preserve(e)
	if IsLong(len(value.Bytes)) {
		if w.overwriteLong(e, value) {
			return w.SetExpiry(db, e, expiresAt)
		}
		value.Bytes, value.Object = nil, w.copyLong(value.Bytes)
	}
	var long *LongValue // released last, as the value may be a part of it
	if e.block().has(flagObject) {
		if w.Recount(e, value.Object) {
			return w.SetExpiry(db, e, expiresAt)
		}
		long = e.long()
		w.store.dropObject(e.table, e.objectRecord())
	}
	next := w.reshape(db, e, value.Kind, storedLength(value), expiresAt)
	next.block().setFlag(flagObject|flagEdited, false)
	if w.setValue(next, value); long != nil {
		long.Release()
	}
	return w.swapIn(e, next)
}

// Overwrite is a quicker Replace for bytes that take the place of as many bytes
// of the same kind, under the same expiry. It reports whether they do, and no snapshot needs the old ones.
func (e Entry) Overwrite(kind types.Kind, value []byte) bool {
	b := e.block()
	if b.has(flagObject) || b.kind() != kind || len(b.value()) != len(value) || e.table.root.captured && e.pending() {
		return false
	}
	b.setFlag(flagEdited, false)
	copy(b.value(), value)
	return true
}

// Editable returns the Bytes of an entry that has been preserved, for changing in place,
// with the rest of their block as their capacity. It returns nil for a long value or an
// Object. After a change the caller must give them to Refit or Replace.
func (w *Worker) Editable(e Entry) []byte {
	b := e.block()
	if b.has(flagObject) {
		return nil
	}
	_, length := b.lengths()
	return w.store.arena.Bytes(refOf(e.word), arena.BlockSize(len(b)))[len(b)-length : len(b)]
}

// Refit is a quicker Replace for what Editable returned, if that still suits its block.
// It reports whether it does.
func (w *Worker) Refit(e Entry, value []byte) (Entry, bool) {
	b := e.block()
	old := b.value()
	size := len(b) - len(old) + len(value)
	switch {
	case len(old) == 0 || len(value) == 0 || &old[0] != &value[0]:
		return e, false
	case size == len(b):
		return e, true
	case b.has(flagWide) || len(value) > maxNarrowValue || arena.BlockSize(size) != arena.BlockSize(len(b)):
		return e, false
	}
	b.setNarrowValueLength(len(value))
	e.bytes = arena.BlockOf(w.store.arena.Bytes(refOf(e.word), size))
	return e, true
}

// Recount takes note that an entry's Object has been changed in place, and
// reports false if object is not that one. An entry with expiring fields needs Replace.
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
	db.Preserve(e)
	return w.reshapeKeepingValue(db, e, len(e.block().value()), expiresAt)
}

// Resize cuts a string to a length, or pads it with zeros. The caller may then
// change the entry's Bytes in place, between the offsets from and to.
func (w *Worker) Resize(db *DB, e Entry, length, from, to int) Entry {
	db.Preserve(e)
	if IsLong(length) || e.block().has(flagObject) {
		e = w.resizeLong(db, e, length, from, to)
	} else if length != len(e.block().value()) {
		e = w.reshapeKeepingValue(db, e, length, e.ExpiresAt())
	}
	e.block().setFlag(flagEdited, true)
	return e
}

// Delete removes a key.
func (w *Worker) Delete(db *DB, e Entry) {
	db.Preserve(e)
	if e.word&expiringBit != 0 {
		w.countExpiry(db, e.table, hashOf(e.word), e.ExpiresAt(), NoExpiry)
	}
	if e.HasExpiringFields() {
		db.indexFields(e, -1, never)
	}
	w.unlink(db, e.table, e.word)
	w.freeEntry(e)
}

func (w *Worker) freeEntry(e Entry) {
	if e.block().has(flagObject) {
		if l := e.long(); l != nil {
			l.Release()
		}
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
func (w *Worker) reshape(db *DB, e Entry, kind types.Kind, valueLength int, expiresAt int64) Entry {
	if old := e.ExpiresAt(); old != expiresAt {
		w.countExpiry(db, e.table, hashOf(e.word), old, expiresAt)
	}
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
	old := e.block().value()
	next := w.reshape(db, e, e.Kind(), valueLength, expiresAt)
	value := next.block().value()
	if refOf(next.word) != refOf(e.word) {
		copy(value, old)
	}
	clear(value[min(len(old), len(value)):])
	return w.swapIn(e, next)
}

// swapIn puts next in old's place.
func (w *Worker) swapIn(old, next Entry) Entry {
	if next.word == old.word {
		return next
	}
	w.relink(old.table, old.word, next.word)
	if refOf(next.word) != refOf(old.word) {
		w.heap.Free(refOf(old.word), len(old.block()))
	}
	return next
}
