package store

import (
	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/node/internal/data/gate"
)

// Worker is one goroutine's access to the store.
type Worker struct {
	*gate.Gate
	store *Store
	heap  *arena.Heap
}

// LoopWorker returns the worker of an event loop, with a gate and a heap to itself.
func (s *Store) LoopWorker(loop int) *Worker {
	return &Worker{&s.Gates[loop], s, s.arena.Heap(loop)}
}

// NewWorker returns a worker for a goroutine that is not an event loop.
func (s *Store) NewWorker() *Worker { return s.LoopWorker(s.Gates.SharedIndex()) }
