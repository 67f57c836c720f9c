package condition

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"
)

const (
	pollPeriod = 250 * time.Millisecond
	// moment is how long a brief condition lasts before it counts, and how long
	// any must stay away before the log calls it over, so that none floods the log.
	moment = time.Second
)

// Monitor finds a node's conditions, and logs when each begins and ends.
type Monitor struct {
	detect func(*List)
	log    *slog.Logger
	// lasting marks the kinds that every poll of the last moment has found.
	lasting  [Kinds]atomic.Bool
	episodes [Kinds]episode // belongs to Run
}

type episode struct {
	since    time.Time // zero unless the last poll found it
	began    time.Time // zero unless the log has it as begun
	lastSeen time.Time
}

// NewMonitor takes what adds the conditions that hold. That must wait for no
// command, disk or network, as it runs when they are stuck, and inside commands.
func NewMonitor(log *slog.Logger, detect func(*List)) *Monitor {
	return &Monitor{detect: detect, log: log}
}

// Current returns the conditions that hold now, in the order of their kinds.
func (m *Monitor) Current() List {
	var list List
	m.detect(&list)
	slices.SortFunc(list, func(a, b Condition) int { return cmp.Compare(a.Kind, b.Kind) })
	return slices.DeleteFunc(list, func(c Condition) bool { return c.Kind.describe().brief && !m.lasting[c.Kind].Load() })
}

// Run keeps the log until ctx ends.
func (m *Monitor) Run(ctx context.Context) {
	ticker := time.NewTicker(pollPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			m.poll(ctx, time.Now())
		case <-ctx.Done():
			return
		}
	}
}

func (m *Monitor) poll(ctx context.Context, now time.Time) {
	var list List
	m.detect(&list)
	for kind := range Kinds {
		e, i := &m.episodes[kind], list.index(kind)
		if i < 0 {
			e.since = time.Time{}
			m.lasting[kind].Store(false)
			if !e.began.IsZero() && now.Sub(e.lastSeen) >= moment {
				m.log.Info("condition ended", "condition", kind.String(), "lasted", e.lastSeen.Sub(e.began).Round(pollPeriod))
				e.began = time.Time{}
			}
			continue
		}
		e.since, e.lastSeen = cmp.Or(e.since, now), now
		lasting := now.Sub(e.since) >= moment
		m.lasting[kind].Store(lasting)
		if c := list[i]; e.began.IsZero() && (lasting || !kind.describe().brief) {
			level := slog.LevelWarn
			if c.Effect == None {
				level = slog.LevelInfo
			}
			m.log.Log(ctx, level, "condition began", "condition", kind.String(), "reason", c.Reason, "remedy", c.Remedy())
			e.began = e.since
		}
	}
}
