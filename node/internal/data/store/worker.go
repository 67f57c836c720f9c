package store

import (
	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/node/internal/data/gate"
	"github.com/slotd/slotd/slots"
)

// Worker is one goroutine's access to the store.
type Worker struct {
	*gate.Gate
	store *Store
	heap  *arena.Heap
	index int // of its gate, its heap and its tallies
}

// LoopWorker returns the worker of an event loop, with a gate and a heap to itself.
func (s *Store) LoopWorker(loop int) *Worker {
	return &Worker{&s.Gates[loop], s, s.arena.Heap(loop), loop}
}

// NewWorker returns a worker for a goroutine that is not an event loop.
func (s *Store) NewWorker() *Worker { return s.LoopWorker(s.Gates.SharedIndex()) }

// withSlot runs background work inside the gate, with a slot locked.
func (w *Worker) withSlot(slot slots.Slot, work func()) {
	w.Enter()
	defer w.Leave()
	w.store.Lock(slot)
	defer w.store.Unlock(slot)
	work()
}
