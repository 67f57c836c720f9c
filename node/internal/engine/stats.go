package engine

import (
	"errors"
	"sync"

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
	mu      sync.Mutex
	live    map[*Worker]struct{}
	retired stats.Counters // the sum of the workers that have closed
}

// Stats returns the sum of what all workers had counted at the end of their last
// turns, with the counters of each command if byCommand is true. Any goroutine may call it.
func (e *Engine) Stats(byCommand bool) *stats.Counters {
	sum := new(stats.Counters)
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	sum.Add(&e.workers.retired, byCommand)
	for w := range e.workers.live {
		w.stats.AddTo(sum, byCommand)
	}
	return sum
}

// PublishCounts makes the running turn visible in Stats, Changes and the Census, for a command that reports them.
func (c *Call) PublishCounts() {
	c.worker.publishCounts()
	c.Client.Recount()
}

// ResetStatsLocked zeroes the counters. The caller runs exclusively.
func (e *Engine) ResetStatsLocked() {
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	e.workers.retired = stats.Counters{}
	for w := range e.workers.live {
		w.stats.Reset()
	}
	e.Refusals.ResetCounts()
	e.SlotUsage.Reset()
	e.Traffic.Reset()
}
