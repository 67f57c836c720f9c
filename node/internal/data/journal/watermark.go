package journal

import (
	"slices"
	"sort"
	"sync"
	"sync/atomic"
)

// Watermark is a position up to which something holds of the journal, such as
// "synced to disk" or "acknowledged by a replica". The zero value stands at
// position zero. It is safe for concurrent use.
type Watermark struct {
	pos atomic.Int64

	mu      sync.Mutex
	waiters []*waiter // by position, then by arrival
}

type waiter struct {
	pos  Position
	wake func()
}

// Position returns where the watermark stands.
func (w *Watermark) Position() Position { return Position(w.pos.Load()) }

// Reached reports whether the watermark stands at or beyond pos.
func (w *Watermark) Reached(pos Position) bool { return w.Position() >= pos }

// Notify calls wake once, when the watermark reaches pos or is interrupted,
// unless cancel comes first. The call may come from any goroutine, and comes
// before Notify returns if pos is already reached, so wake must not block.
func (w *Watermark) Notify(pos Position, wake func()) (cancel func()) {
	w.mu.Lock()
	if w.Reached(pos) {
		w.mu.Unlock()
		wake()
		return func() {}
	}
	added := &waiter{pos, wake}
	w.waiters = slices.Insert(w.waiters, w.countUpToLocked(pos), added)
	w.mu.Unlock()
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if i := slices.Index(w.waiters, added); i >= 0 {
			w.waiters = slices.Delete(w.waiters, i, i+1)
		}
	}
}

// Advance raises the watermark to pos, if it is lower, and wakes those who
// waited for that.
func (w *Watermark) Advance(pos Position) {
	w.mu.Lock()
	if pos > w.Position() {
		w.pos.Store(int64(pos))
	}
	w.wakeAndUnlock(w.countUpToLocked(pos))
}

// Interrupt wakes every waiter without moving the watermark, so that each
// finds out that what it waits for has failed or no longer applies.
func (w *Watermark) Interrupt() {
	w.mu.Lock()
	w.wakeAndUnlock(len(w.waiters))
}

// Reset moves the watermark to pos, even backwards, and interrupts it.
func (w *Watermark) Reset(pos Position) {
	w.mu.Lock()
	w.pos.Store(int64(pos))
	w.wakeAndUnlock(len(w.waiters))
}

func (w *Watermark) countUpToLocked(pos Position) int {
	return sort.Search(len(w.waiters), func(i int) bool { return w.waiters[i].pos > pos })
}

func (w *Watermark) wakeAndUnlock(count int) {
	due := slices.Clone(w.waiters[:count])
	w.waiters = slices.Delete(w.waiters, 0, count)
	w.mu.Unlock()
	for _, waiter := range due {
		waiter.wake()
	}
}
