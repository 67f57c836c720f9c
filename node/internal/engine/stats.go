package engine

import (
	"errors"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/engine/stats"
)

// countedError has been counted where it arose.
type countedError struct{ error }

func (e countedError) Unwrap() error { return e.error }

func (w *Worker) countError(err error) {
	if _, counted := errors.AsType[countedError](err); !counted {
		w.stats.CountError(ErrorText(err))
	}
}

type workerSet struct {
	mu          sync.Mutex
	live        map[*Worker]struct{}
	retired     stats.Counters // the sum of the workers that have closed
	retiredFlow stats.Flow
}

func (e *Engine) newStats() stats.Counters { return stats.New(e.Table.Size()) }

// StatsLocked returns the sum of all workers' counters. The caller runs exclusively.
func (e *Engine) StatsLocked() *stats.Counters {
	sum := e.newStats()
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	sum.Add(&e.workers.retired)
	for w := range e.workers.live {
		sum.Add(&w.stats)
	}
	return &sum
}

// TryStats is StatsLocked for a goroutine that must hold no command up. It reads
// each worker between two batches, and returns nil if one stays busy for longer
// than patience.
func (e *Engine) TryStats(patience time.Duration) *stats.Counters {
	sum := e.newStats()
	visited := e.gates.Visit(patience, func(index int) {
		e.workers.mu.Lock()
		defer e.workers.mu.Unlock()
		if index == e.gates.SharedIndex() { // a loop's worker retires only when the node stops
			sum.Add(&e.workers.retired)
		}
		for w := range e.workers.live {
			if w.gate == &e.gates[index] {
				sum.Add(&w.stats)
			}
		}
	})
	if !visited {
		return nil
	}
	return &sum
}

// ResetStatsLocked zeroes the counters. The caller runs exclusively.
func (e *Engine) ResetStatsLocked() {
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	e.workers.retired = e.newStats()
	for w := range e.workers.live {
		w.stats = e.newStats()
	}
	e.Refusals.ResetCounts()
	e.SlotUsage.Reset()
	e.Traffic.Reset()
}

// Flow returns the sum over all workers. Any goroutine may call it.
func (e *Engine) Flow() stats.Flow {
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	sum := e.workers.retiredFlow
	for w := range e.workers.live {
		w.flow.AddTo(&sum)
	}
	return sum
}
