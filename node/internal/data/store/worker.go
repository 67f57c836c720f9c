package store

import (
	"sync"

	"github.com/slotd/slotd/node/internal/data/arena"
)

// gate is held shared by a running worker. The padding gives it a cache line
// of its own, so that passing it costs a loop no contention.
type gate struct {
	sync.RWMutex
	_ [104]byte
}

// Worker is one goroutine's access to the store.
type Worker struct {
	store *Store
	gate  *gate
	heap  *arena.Heap
}

// LoopWorker returns the worker of an event loop, with a gate and a heap to itself.
func (s *Store) LoopWorker(loop int) *Worker {
	return &Worker{s, &s.gates[loop], s.arena.Heap(loop)}
}

// NewWorker returns a worker for a goroutine that is not an event loop.
func (s *Store) NewWorker() *Worker { return s.LoopWorker(len(s.gates) - 1) }

// Enter waits for whole-node work to end, and holds more of it off until Leave.
// A goroutine must not enter twice, even through two workers.
func (w *Worker) Enter() { w.gate.RLock() }

// Leave undoes Enter.
func (w *Worker) Leave() { w.gate.RUnlock() }

// Exclude waits until no worker is between Enter and Leave, and keeps them all
// out until Readmit. The caller must not have entered.
func (s *Store) Exclude() {
	for i := range s.gates {
		s.gates[i].Lock()
	}
}

// Readmit undoes Exclude.
func (s *Store) Readmit() {
	for i := range s.gates {
		s.gates[i].Unlock()
	}
}
