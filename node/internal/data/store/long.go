package store

import (
	"bytes"
	"iter"
	"slices"
	"sync"

	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/node/internal/data/types"
)

const (
	// longBytes is the size from which a value takes too long to copy while a slot is locked.
	longBytes = 1 << 20
	// pieceBytes is the unit in which a snapshot reads a long value, and keeps what writers change of it.
	pieceBytes = 64 << 10
)

// LongValue is the bytes of a long value, in a block of their own. So they can pass to
// another key, or stay for a snapshot, without being copied. An entry holds it as it
// would an Object, but shows it as Bytes.
type LongValue struct {
	store *Store

	// These belong to whoever has locked the key's slot.
	ref   arena.Ref
	bytes []byte

	mu    sync.Mutex
	keys  int // two, for a moment, in a rename
	views []*longView
}

// IsLong reports whether the store keeps a value of so many bytes as a LongValue.
func IsLong(length int) bool { return length >= longBytes }

// NewLongValue returns a value with arbitrary content, for the caller to fill. The
// caller must Release it, or give it to Insert as a value's Object.
func (w *Worker) NewLongValue(length int) *LongValue {
	ref := w.heap.Alloc(length)
	w.store.longValues.Add(1)
	return &LongValue{store: w.store, ref: ref, bytes: w.store.arena.Bytes(ref, length), keys: 1}
}

// Bytes returns the value.
func (l *LongValue) Bytes() []byte { return l.bytes }

// Size implements types.Object. It leaves out the block, which the arena counts.
func (*LongValue) Size() int { return 96 }

// Clone implements types.Object.
func (l *LongValue) Clone() types.Object { return l.store.NewWorker().copyLong(l.bytes) }

func (w *Worker) copyLong(value []byte) *LongValue {
	l := w.NewLongValue(len(value))
	// One copy cannot be preempted, and would hold up the collector, and so every loop.
	for at := 0; at < len(value); at += longBytes {
		copy(l.bytes[at:], value[at:min(at+longBytes, len(value))])
	}
	return l
}

func (l *LongValue) blockSize() int { return arena.BlockSize(len(l.bytes)) }

// Release gives up a key's hold on the value.
func (l *LongValue) Release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.keys--; l.keys > 0 {
		return
	}
	if len(l.views) > 0 {
		l.store.outlivedBytes.Add(int64(l.blockSize()))
	} else {
		l.free()
	}
}

func (l *LongValue) free() {
	l.store.arena.Heap(l.store.Gates.SharedIndex()).Free(l.ref, len(l.bytes))
	l.store.longValues.Add(-1)
}

func (l *LongValue) shared() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.keys > 1 || len(l.views) > 0
}

// long returns the entry's LongValue, or nil.
func (e Entry) long() *LongValue {
	l, _ := e.object().(*LongValue)
	return l
}

// Handover is Value for a key that is about to be deleted. The result must be given to Insert
// or Replace, and however long it is, they do not copy it.
func (e Entry) Handover() types.Value {
	l := e.long()
	if l == nil {
		return e.Value()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.keys++
	return types.Value{Kind: e.Kind(), Object: l}
}

// setLength changes the length without moving the value, if it can. New bytes are arbitrary.
func (w *Worker) setLength(l *LongValue, length int) bool {
	if !IsLong(length) || !w.heap.Extend(l.ref, len(l.bytes), length) {
		return false
	}
	l.bytes = w.store.arena.Bytes(l.ref, length)
	return true
}

// overwriteLong puts other bytes in the block of an entry's LongValue, if it can.
func (w *Worker) overwriteLong(e Entry, value types.Value) bool {
	l := e.long()
	if l == nil || e.Kind() != value.Kind || l.shared() || !w.setLength(l, len(value.Bytes)) {
		return false
	}
	copy(l.bytes, value.Bytes)
	return true
}

// resizeLong is Resize for a string that is long, or is about to be.
func (w *Worker) resizeLong(db *DB, e Entry, length, from, to int) Entry {
	old := e.Bytes()
	if l := e.long(); l != nil && w.setLength(l, length) {
		kept := min(len(old), length)
		l.preserve(from, to)
		l.preserve(kept, length)
		clear(l.bytes[kept:])
		return e
	}
	if !IsLong(length) {
		return w.Replace(db, e, types.Value{Bytes: old[:length]}, e.ExpiresAt())
	}
	l := w.NewLongValue(length)
	clear(l.bytes[copy(l.bytes, old):])
	return w.Replace(db, e, types.Value{Object: l}, e.ExpiresAt())
}

// longView is a LongValue as a snapshot saw it. It implements types.Pieces.
type longView struct {
	of    *LongValue
	bytes []byte
	// saved has, by number, the pieces that have been changed since. The value's lock guards it.
	saved map[int][]byte
}

func (l *LongValue) view() *longView {
	l.mu.Lock()
	defer l.mu.Unlock()
	v := &longView{of: l, bytes: l.bytes, saved: map[int][]byte{}}
	l.views = append(l.views, v)
	return v
}

// preserve comes before a change to the bytes between two offsets.
func (l *LongValue) preserve(from, to int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, v := range l.views {
		for at := from; at < min(to, len(v.bytes)); at += pieceBytes - at%pieceBytes {
			if n := at / pieceBytes; v.saved[n] == nil {
				v.saved[n] = bytes.Clone(v.pieceLocked(n))
			}
		}
	}
}

func (v *longView) pieceLocked(n int) []byte {
	if saved := v.saved[n]; saved != nil {
		return saved
	}
	return v.bytes[n*pieceBytes : min((n+1)*pieceBytes, len(v.bytes))]
}

func (v *longView) Size() int { return len(v.bytes) }

func (v *longView) Clone() types.Object { return v } // it never changes

func (v *longView) Pieces() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var piece []byte
		for n := 0; n*pieceBytes < len(v.bytes); n++ {
			v.of.mu.Lock()
			piece = append(piece[:0], v.pieceLocked(n)...)
			v.of.mu.Unlock()
			if !yield(piece) {
				return
			}
		}
	}
}

func (v *longView) close() {
	l := v.of
	l.mu.Lock()
	defer l.mu.Unlock()
	l.views = slices.DeleteFunc(l.views, func(other *longView) bool { return other == v })
	if l.keys == 0 && len(l.views) == 0 {
		l.store.outlivedBytes.Add(-int64(l.blockSize()))
		l.free()
	}
}
