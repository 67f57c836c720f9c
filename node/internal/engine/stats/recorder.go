package stats

import (
	"sync"
	"time"
)

// maxPendingRuns is how many runs of calls a Recorder notes before it publishes them unasked.
const maxPendingRuns = 64

// Recorder is one worker's counters. The worker counts without a lock, and
// publishes at the end of each turn. So a reader never waits for a command.
type Recorder struct {
	// Totals are those since the last Publish.
	Totals
	runs    [maxPendingRuns]run
	pending int

	mu        sync.Mutex
	published Counters
}

// run is calls of one command that were timed together.
type run struct {
	id, calls int32
	took      time.Duration
}

// Ran counts calls of the command with an ID, which took some time between them.
func (r *Recorder) Ran(id int, calls int64, took time.Duration) {
	r.Commands += calls
	r.CommandTime += took
	r.runs[r.pending] = run{int32(id), int32(calls), took}
	if r.pending++; r.pending == maxPendingRuns {
		r.Publish()
	}
}

// Failed counts a call that ran and gave an error.
func (r *Recorder) Failed(id int) { r.change(func(s *Counters) { s.command(id).Failed++ }) }

// Rejected counts a call that was refused before it ran.
func (r *Recorder) Rejected(id int) { r.change(func(s *Counters) { s.command(id).Rejected++ }) }

// CountError counts an error reply by its code.
func (r *Recorder) CountError(reply string) {
	r.Errors++
	r.change(func(s *Counters) { s.countErrors(errorCode(reply), 1) })
}

// Publish makes what has been counted visible to readers.
func (r *Recorder) Publish() {
	r.mu.Lock()
	for _, run := range r.runs[:r.pending] {
		r.published.command(int(run.id)).count(int64(run.calls), run.took)
	}
	r.published.Totals.add(&r.Totals)
	r.mu.Unlock()
	r.Totals, r.pending = Totals{}, 0
}

// AddTo adds the published counters to a sum, with those of each command if
// byCommand is true. Any goroutine may call it.
func (r *Recorder) AddTo(sum *Counters, byCommand bool) {
	r.change(func(s *Counters) { sum.Add(s, byCommand) })
}

// Reset zeroes the published counters. Any goroutine may call it.
func (r *Recorder) Reset() { r.change(func(s *Counters) { *s = Counters{} }) }

func (r *Recorder) change(edit func(*Counters)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	edit(&r.published)
}
