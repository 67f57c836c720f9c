// Package hotkeys finds the keys that take the most time or traffic, in bounded memory.
package hotkeys

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

// Options say what a session counts.
type Options struct {
	CPU, Net bool
	// Count is how many keys are reported.
	Count int
	// One command in Sample counts for its keys.
	Sample int
	// Slots is empty for all.
	Slots slots.Set
}

// Cost is that of some commands.
type Cost struct {
	CPU   time.Duration
	Bytes int64
}

func (c *Cost) add(other Cost) { c.CPU, c.Bytes = c.CPU+other.CPU, c.Bytes+other.Bytes }

// Report is what a session has found.
type Report struct {
	Options
	Active  bool
	Started time.Time
	Length  time.Duration
	// User and System are the processor time of the whole process.
	User, System time.Duration
	// All is the cost of all commands, Selected of those on the slots, and Sampled of those that count for keys.
	All, Selected, Sampled Cost
	// ByCPU is in nanoseconds.
	ByCPU, ByNet []Key
}

// Session is one count. It is safe for concurrent use.
type Session struct {
	allSlots bool
	stopped  atomic.Bool

	mu                     sync.Mutex
	report                 Report
	byCPU, byNet           ranking
	userFirst, systemFirst time.Duration
}

// Start returns an active session.
func Start(options Options) *Session {
	s := &Session{allSlots: options.Slots.IsEmpty(), report: Report{Options: options, Active: true, Started: time.Now()}, byCPU: ranking{}, byNet: ranking{}}
	s.userFirst, s.systemFirst = processorTime()
	return s
}

// Active reports whether there is a session, and it has not stopped.
func (s *Session) Active() bool { return s != nil && !s.stopped.Load() }

// Add counts a command.
func (s *Session) Add(keys []store.Key, cost Cost) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := &s.report
	if !r.Active {
		return
	}
	if r.All.add(cost); len(keys) == 0 || !s.allSlots && !r.Slots.Has(keys[0].Slot) {
		return
	}
	if r.Selected.add(cost); rand.IntN(r.Sample) != 0 {
		return
	}
	r.Sampled.add(cost)
	for _, key := range keys {
		if r.CPU {
			s.byCPU.add(key.Name, int64(cost.CPU)/int64(len(keys)))
		}
		if r.Net {
			s.byNet.add(key.Name, cost.Bytes/int64(len(keys)))
		}
	}
}

// Stop ends the count, and keeps only its result.
func (s *Session) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.updateLocked()
	s.report.Active, s.byCPU, s.byNet = false, nil, nil
	s.stopped.Store(true)
}

// Report returns the result so far.
func (s *Session) Report() Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.updateLocked()
	return s.report
}

func (s *Session) updateLocked() {
	if r := &s.report; r.Active {
		user, system := processorTime()
		r.Length, r.User, r.System = time.Since(r.Started), user-s.userFirst, system-s.systemFirst
		r.ByCPU, r.ByNet = s.byCPU.top(r.Count), s.byNet.top(r.Count)
	}
}

func processorTime() (user, system time.Duration) {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for invalid arguments
	return time.Duration(usage.Utime.Nano()), time.Duration(usage.Stime.Nano())
}
