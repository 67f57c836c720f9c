package engine

import (
	"errors"
	"math/bits"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
)

// A script can invent errors, so the kinds that are counted are bounded.
const maxErrorCodes, maxErrorCodeBytes = 128, 32

// Stats are the counters that each worker keeps for itself.
type Stats struct {
	Hits, Misses     int64
	Expired, Evicted int64
	// BytesIn and BytesOut are those of requests that ran and of their replies.
	BytesIn, BytesOut int64
	Errors            int64
	ErrorsByCode      map[string]int64

	commands []CallStats // by Spec.id
}

// CallStats are the counters of one command.
type CallStats struct {
	// Calls includes those that Failed, but not those Rejected before they ran.
	Calls, Failed, Rejected int64
	Time                    time.Duration
	// Latency[i] counts the calls that took less than 1024<<i nanoseconds and
	// are in no earlier bucket. The last has all that are slower.
	Latency [24]int64
}

// Of returns the counters of a command.
func (s *Stats) Of(spec *Spec) *CallStats { return &s.commands[spec.id] }

func (s *CallStats) count(calls int64, took time.Duration) {
	s.Calls += calls
	s.Time += took
	if calls > 1 {
		took /= time.Duration(calls)
	}
	s.Latency[min(bits.Len64(uint64(took)>>10), len(s.Latency)-1)] += calls
}

// countedError has been counted where it arose.
type countedError struct{ error }

func (e countedError) Unwrap() error { return e.error }

// countError takes only a word of capitals for a code. Anything else may be a
// script's data, which the metrics must not show.
func (s *Stats) countError(err error) {
	if _, counted := errors.AsType[countedError](err); counted {
		return
	}
	code, _, _ := strings.Cut(ErrorText(err), " ")
	if code == "" || len(code) > maxErrorCodeBytes || strings.ContainsFunc(code, func(r rune) bool { return r != '_' && (r < 'A' || r > 'Z') }) {
		code = "ERR"
	}
	s.Errors++
	s.countErrors(code, 1)
}

func (s *Stats) countErrors(code string, n int64) {
	if s.ErrorsByCode == nil {
		s.ErrorsByCode = map[string]int64{}
	}
	if _, known := s.ErrorsByCode[code]; known || len(s.ErrorsByCode) < maxErrorCodes {
		s.ErrorsByCode[strings.Clone(code)] += n
	}
}

func (s *Stats) add(other *Stats) {
	s.Hits += other.Hits
	s.Misses += other.Misses
	s.Expired += other.Expired
	s.Evicted += other.Evicted
	s.BytesIn += other.BytesIn
	s.BytesOut += other.BytesOut
	s.Errors += other.Errors
	for code, n := range other.ErrorsByCode {
		s.countErrors(code, n)
	}
	for id := range other.commands {
		to, from := &s.commands[id], &other.commands[id]
		if from.Calls+from.Rejected == 0 {
			continue
		}
		to.Calls += from.Calls
		to.Failed += from.Failed
		to.Rejected += from.Rejected
		to.Time += from.Time
		for i, n := range from.Latency {
			to.Latency[i] += n
		}
	}
}

// Traffic counts connections. Any goroutine may use it.
type Traffic struct {
	Accepted, Rejected atomic.Int64
	Dropped            [dropReasons]atomic.Int64
}

type workerSet struct {
	mu          sync.Mutex
	live        map[*Worker]struct{}
	retired     Stats // the sum of the workers that have closed
	retiredFlow Flow
}

func (e *Engine) newStats() Stats { return Stats{commands: make([]CallStats, e.Table.size)} }

// Stats returns the sum of all workers' counters. The caller runs exclusively.
func (e *Engine) Stats() *Stats {
	sum := e.newStats()
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	sum.add(&e.workers.retired)
	for w := range e.workers.live {
		sum.add(&w.stats)
	}
	return &sum
}

// StatsInTurn is Stats for a goroutine that must hold no command up. It reads
// each worker between two batches, and returns nil if one stays busy for longer
// than patience.
func (e *Engine) StatsInTurn(patience time.Duration) *Stats {
	sum := e.newStats()
	visited := e.Store.VisitGates(patience, func(gate store.Gate) {
		e.workers.mu.Lock()
		defer e.workers.mu.Unlock()
		if gate.Shared() { // a loop's worker retires only when the node stops
			sum.add(&e.workers.retired)
		}
		for w := range e.workers.live {
			if gate.Stops(w.store) {
				sum.add(&w.stats)
			}
		}
	})
	if !visited {
		return nil
	}
	return &sum
}

// ResetStats zeroes the counters. The caller runs exclusively.
func (e *Engine) ResetStats() {
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	e.workers.retired = e.newStats()
	for w := range e.workers.live {
		w.stats = e.newStats()
	}
	e.Refusals.ResetCounts()
	e.slotUsage.Store(nil)
	e.Traffic.Accepted.Store(0)
	e.Traffic.Rejected.Store(0)
	for i := range e.Traffic.Dropped {
		e.Traffic.Dropped[i].Store(0)
	}
}
