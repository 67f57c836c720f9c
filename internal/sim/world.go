// Package sim runs pure state machines on a simulated clock and network. All
// chance comes from one seed and nothing runs concurrently, so a seed replays
// a run exactly.
package sim

import (
	"container/heap"
	"math/rand/v2"
	"time"
)

// World holds the true time and what is due to happen.
type World struct {
	Rand *rand.Rand

	now       time.Duration
	agenda    agenda
	scheduled uint64
	err       error
}

// NewWorld returns an empty world at time zero.
func NewWorld(seed uint64) *World {
	return &World{Rand: rand.New(rand.NewPCG(seed, 0))}
}

// Now returns the true time, which no process can read.
func (w *World) Now() time.Duration { return w.now }

// After schedules action. Actions due at the same time run in the order in
// which they were scheduled.
func (w *World) After(delay time.Duration, action func()) {
	w.scheduled++
	heap.Push(&w.agenda, &event{at: w.now + max(delay, 0), order: w.scheduled, action: action})
}

// Fail stops the world for good. Run returns the first such error.
func (w *World) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// Run lets the given time pass.
func (w *World) Run(length time.Duration) error {
	end := w.now + length
	for w.err == nil && len(w.agenda) > 0 && w.agenda[0].at <= end {
		next := heap.Pop(&w.agenda).(*event)
		w.now = next.at
		next.action()
	}
	if w.err == nil {
		w.now = end
	}
	return w.err
}

// Chance returns true with the given probability.
func (w *World) Chance(probability float64) bool {
	return probability > 0 && w.Rand.Float64() < probability
}

// Between returns a random duration from low to high.
func (w *World) Between(low, high time.Duration) time.Duration {
	return low + time.Duration(w.Rand.Int64N(int64(high-low)+1))
}

type event struct {
	at     time.Duration
	order  uint64
	action func()
}

// agenda is a heap of events, the earliest first.
type agenda []*event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(*event)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].order < a[j].order
}

func (a *agenda) Pop() any {
	last := len(*a) - 1
	e := (*a)[last]
	(*a)[last], *a = nil, (*a)[:last]
	return e
}
