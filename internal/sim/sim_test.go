package sim

import (
	"errors"
	"slices"
	"testing"
	"time"
)

func pair(seed uint64, weather Weather) (w *World, n *Network, a, b *Process) {
	w = NewWorld(seed)
	a, b = w.NewProcess(), w.NewProcess()
	a.Start(0)
	b.Start(0)
	return w, w.NewNetwork(weather), a, b
}

func run(t *testing.T, w *World, length time.Duration) {
	t.Helper()
	if err := w.Run(length); err != nil {
		t.Fatal(err)
	}
}

func TestSeedDecidesLossDuplicationAndOrder(t *testing.T) {
	arrivals := func(seed uint64) (got []int) {
		w, n, a, b := pair(seed, Weather{MaxDelay: time.Second, Loss: 0.2, Duplication: 0.2})
		for i := range 200 {
			n.Send(a, b, func() { got = append(got, i) })
		}
		run(t, w, time.Second)
		return got
	}
	first := arrivals(1)
	if !slices.Equal(first, arrivals(1)) || slices.Equal(first, arrivals(2)) {
		t.Error("the seed does not decide the run")
	}
	distinct := len(slices.Compact(slices.Sorted(slices.Values(first))))
	if slices.IsSorted(first) || distinct == 200 || distinct == len(first) {
		t.Errorf("want reordering, loss and duplicates, got %v", first)
	}
}

func TestCutWorksOneWay(t *testing.T) {
	w, n, a, b := pair(1, Weather{})
	var got []string
	n.Cut(a, b)
	n.Send(a, b, func() { got = append(got, "cut") })
	n.Send(b, a, func() { got = append(got, "back") })
	if n.Connects(b, a) {
		t.Error("a connection crosses a one-way cut")
	}
	n.Heal()
	n.Send(a, b, func() { got = append(got, "healed") })
	run(t, w, time.Second)
	if !slices.Equal(got, []string{"back", "healed"}) {
		t.Errorf("got %v", got)
	}
}

func TestPauseDefersAndRestartDropsTimers(t *testing.T) {
	w, n, a, b := pair(1, Weather{})
	var got []string
	a.After(time.Second, func() { got = append(got, "old run") })
	a.Kill()
	a.Start(0.5)
	b.Pause()
	n.Send(a, b, func() { got = append(got, "deferred") })
	run(t, w, 2*time.Second)
	if len(got) > 0 || a.Now() != 3*time.Second {
		t.Fatalf("got %v, and the fast clock reads %v", got, a.Now())
	}
	b.Resume()
	run(t, w, time.Second)
	if !slices.Equal(got, []string{"deferred"}) {
		t.Errorf("got %v", got)
	}
}

func TestFailStopsTheWorld(t *testing.T) {
	w, broken := NewWorld(1), errors.New("broken")
	w.After(time.Second, func() { w.Fail(broken) })
	w.After(2*time.Second, func() { t.Error("ran on after a failure") })
	if err := w.Run(time.Minute); !errors.Is(err, broken) || w.Now() != time.Second {
		t.Errorf("got %v at %v", err, w.Now())
	}
}
