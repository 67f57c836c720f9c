// Package progress tells an operator how long work is going: with a bar on a
// terminal, and with plain lines anywhere else.
package progress

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

const (
	lineInterval = 2 * time.Second
	barSteps     = 1000
	barColumns   = 24
)

// Display is where progress is shown.
type Display struct {
	Lines    io.Writer
	Terminal io.Writer // nil if the output is not a terminal
}

// Printf shows a line. No Meter may be running.
func (d Display) Printf(format string, args ...any) {
	fmt.Fprintf(d.Lines, format+"\n", args...)
}

// Meter follows one piece of work. It is safe for concurrent use.
type Meter struct {
	display  Display
	started  time.Time
	terminal *mpb.Progress
	bar      *mpb.Bar

	mu                     sync.Mutex
	keys, bytes, totalKeys int64
	lastLine               time.Time
}

// Start begins a meter for work on about totalKeys keys; 0 stands for unknown.
func (d Display) Start(totalKeys int64) *Meter {
	m := &Meter{display: d, started: time.Now(), lastLine: time.Now(), totalKeys: totalKeys}
	if d.Terminal != nil {
		m.terminal = mpb.New(mpb.WithOutput(d.Terminal), mpb.WithWidth(barColumns))
		m.bar = m.terminal.AddBar(barSteps,
			mpb.PrependDecorators(decor.Name(" ")),
			mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return m.status() })))
	}
	return m
}

// Add counts work that is done.
func (m *Meter) Add(keys, bytes int64) {
	m.mu.Lock()
	m.keys += keys
	m.bytes += bytes
	steps := min(barSteps-1, barSteps*m.keys/max(m.totalKeys, m.keys, 1))
	lineIsDue := time.Since(m.lastLine) >= lineInterval
	if lineIsDue {
		m.lastLine = time.Now()
	}
	m.mu.Unlock()

	if m.bar != nil {
		m.bar.SetCurrent(steps)
	} else if lineIsDue {
		m.display.Printf("  %s", m.status())
	}
}

func (m *Meter) status() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.keys == 0 || m.keys >= m.totalKeys {
		return m.amountLocked()
	}
	left := time.Duration(float64(time.Since(m.started)) * float64(m.totalKeys-m.keys) / float64(m.keys))
	return fmt.Sprintf("%d%%, %s, %s left", 100*m.keys/m.totalKeys, m.amountLocked(), left.Round(time.Second))
}

func (m *Meter) amountLocked() string {
	text := fmt.Sprintf("%d keys", m.keys)
	if m.keys == 1 {
		text = "1 key"
	}
	if m.bytes > 0 {
		text += ", " + Bytes(m.bytes)
	}
	return text
}

// Stop takes the bar away, and says how much was done in what time.
func (m *Meter) Stop() {
	if m.bar != nil {
		m.bar.Abort(true)
		m.terminal.Wait()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.display.Printf("  %s in %s", m.amountLocked(), time.Since(m.started).Round(time.Millisecond))
}

// Bytes prints a size in the unit that suits it.
func Bytes(n int64) string {
	size, unit := float64(n), "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if size >= 1024 {
			size, unit = size/1024, larger
		}
	}
	if unit == "B" {
		return fmt.Sprintf("%d B", n)
	}
	return fmt.Sprintf("%.1f %s", size, unit)
}

// Tally gathers one goroutine's counts for a Meter, whose lock would cost more than a small key does.
type Tally struct {
	meter              *Meter
	keys, bytes, calls int64
}

// Tally returns one that must be flushed.
func (m *Meter) Tally() *Tally { return &Tally{meter: m} }

// Add is Meter.Add.
func (t *Tally) Add(keys, bytes int64) {
	const maxCalls, maxBytes = 256, 1 << 20
	if t.keys, t.bytes, t.calls = t.keys+keys, t.bytes+bytes, t.calls+1; t.calls == maxCalls || t.bytes >= maxBytes {
		t.Flush()
	}
}

// Flush passes the counts on.
func (t *Tally) Flush() {
	t.meter.Add(t.keys, t.bytes)
	t.keys, t.bytes, t.calls = 0, 0, 0
}
