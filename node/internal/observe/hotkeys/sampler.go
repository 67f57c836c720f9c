package hotkeys

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

const (
	// SamplePeriod is the longest that a sample takes, and the least time between the starts of two.
	SamplePeriod = 800 * time.Millisecond
	// maxSampled bounds the commands of a sample, and the keys that it counts.
	maxSampled = 2000
	// maxSampledKeys is how many of one command's keys count.
	maxSampledKeys = 128
	reportedKeys   = 16
)

// Sample says how many of some consecutive commands used each of the most used keys and slots.
type Sample struct {
	Started  time.Time
	Commands int64
	Keys     []Key
	Slots    []Slot
}

// Slot is a slot with the number of times that its keys were used.
type Slot struct {
	Slot slots.Slot
	Uses int64
}

// Sampler takes short samples for whoever asks. Unlike a Session it has no owner, and its
// cost depends neither on the load nor on the number of watchers. The zero value is ready.
type Sampler struct {
	active atomic.Bool

	mu             sync.Mutex
	started        time.Time
	commands, uses int64
	keys           ranking
	slots          map[slots.Slot]int64
	last           Sample
}

// Active reports whether a sample is being taken.
func (s *Sampler) Active() bool { return s.active.Load() }

// Next returns the latest finished sample, and starts another if one is due.
// The caller must then call Expire once SamplePeriod has passed.
func (s *Sampler) Next(now time.Time) (last Sample, started bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if started = now.Sub(s.started) >= SamplePeriod; started || !s.Active() {
		s.finishLocked()
	}
	if started {
		s.started, s.commands, s.uses, s.keys, s.slots = now, 0, 0, ranking{}, map[slots.Slot]int64{}
		s.active.Store(true)
	}
	return s.last, started
}

// Expire ends the sample that started at the given time, and frees its counters.
func (s *Sampler) Expire(started time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.started.Equal(started) {
		s.finishLocked()
	}
}

// Add counts a command, and reports whether that has filled the sample.
func (s *Sampler) Add(keys []store.Key) (filled bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.Active() {
		return false
	}
	for _, key := range keys[:min(len(keys), maxSampledKeys)] {
		s.keys.add(key.Name, 1)
		s.slots[key.Slot]++
		s.uses++
	}
	s.commands++
	if filled = max(s.commands, s.uses) >= maxSampled; filled {
		s.active.Store(false) // the ranking is left for later, as the command still holds its locks
	}
	return filled
}

func (s *Sampler) finishLocked() {
	if s.keys == nil {
		return
	}
	used := make([]Slot, 0, len(s.slots))
	for slot, uses := range s.slots {
		used = append(used, Slot{slot, uses})
	}
	slices.SortFunc(used, func(a, b Slot) int { return cmp.Or(cmp.Compare(b.Uses, a.Uses), cmp.Compare(a.Slot, b.Slot)) })
	s.last = Sample{s.started, s.commands, slices.Clone(s.keys.top(reportedKeys)), slices.Clone(used[:min(len(used), reportedKeys)])}
	s.keys, s.slots = nil, nil
	s.active.Store(false)
}
