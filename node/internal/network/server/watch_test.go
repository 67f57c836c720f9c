package server

import (
	"testing"
	"time"
)

func TestWatchTellsAStuckLoopFromAnIdleOrBusyOne(t *testing.T) {
	l := new(loop)
	watch := (&Server{loops: []*loop{new(loop), l}}).NewWatch()
	now := time.Now()
	for i, step := range []struct {
		edges uint64
		want  time.Duration
	}{{0, 0}, {0, 0}, {1, 0}, {3, 0}, {3, time.Minute}, {3, 2 * time.Minute}, {4, 0}, {4, 0}} {
		l.edges.Store(step.edges)
		if now = now.Add(time.Minute); watch.Stuck(now) != step.want {
			t.Errorf("step %d: stuck for %s, want %s", i, watch.Stuck(now), step.want)
		}
	}
}
