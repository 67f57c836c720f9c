// Package latency keeps a short history of the events that kept clients waiting.
package latency

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// historyLen is the number of samples kept for each event.
const historyLen = 160

// Sample is the longest occurrence of an event within one second.
type Sample struct {
	UnixSec int64
	Took    time.Duration
}

// History is what is known of one event.
type History struct {
	Event   string
	Samples []Sample      // oldest first, and never empty
	Worst   time.Duration // since the last reset, so it may be older than the samples
}

// Latest returns the newest sample.
func (h History) Latest() Sample { return h.Samples[len(h.Samples)-1] }

// Monitor is safe for concurrent use. The zero value is empty.
type Monitor struct {
	mu     sync.Mutex
	events map[string]History
}

// Record notes that an event took some time. Event names are constants.
func (m *Monitor) Record(event string, at time.Time, took time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.events == nil {
		m.events = map[string]History{}
	}
	h := m.events[event]
	h.Event, h.Worst = event, max(h.Worst, took)
	if last := len(h.Samples) - 1; last >= 0 && h.Samples[last].UnixSec == at.Unix() {
		h.Samples[last].Took = max(h.Samples[last].Took, took)
	} else {
		h.Samples = append(h.Samples[max(len(h.Samples)+1-historyLen, 0):], Sample{at.Unix(), took})
	}
	m.events[event] = h
}

// All returns a copy of every history, in order of event.
func (m *Monitor) All() []History {
	m.mu.Lock()
	defer m.mu.Unlock()
	var all []History
	for _, event := range slices.Sorted(maps.Keys(m.events)) {
		h := m.events[event]
		h.Samples = slices.Clone(h.Samples)
		all = append(all, h)
	}
	return all
}

// History returns a copy of the event's history, if it has one.
func (m *Monitor) History(event string) (History, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	h, found := m.events[event]
	h.Samples = slices.Clone(h.Samples)
	return h, found
}

// Reset forgets an event, and reports whether it had a history.
func (m *Monitor) Reset(event string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, found := m.events[event]
	delete(m.events, event)
	return found
}
