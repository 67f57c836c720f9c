// Package vitals measures the engine and its process, for INFO and MEMORY.
package vitals

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"os"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/data/capacity"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/stats"
)

// Rates are averages over the last few samples.
const (
	samplePeriod = 400 * time.Millisecond
	samplesKept  = 5
)

// Meter remembers what cannot be read on demand: rates and peaks.
type Meter struct {
	engine              *engine.Engine
	runID               string
	executable, version string
	startupMemory       int64
	systemMemory        int64

	mu         sync.Mutex
	samples    []sample // oldest first
	peakMemory int64
	process    processMemory
}

type sample struct {
	at   time.Time
	flow stats.Totals
}

// NewMeter returns a meter of an engine that has no data yet.
func NewMeter(engine *engine.Engine) *Meter {
	var id [20]byte
	_, _ = rand.Read(id[:]) // it never fails
	m := &Meter{engine: engine, runID: hex.EncodeToString(id[:]), startupMemory: engine.UsedMemory()}
	m.executable, _ = os.Executable() // empty if it is unknown
	m.systemMemory, m.version = capacity.Machine(), version.Slotd()
	m.sample()
	return m
}

// Run takes samples until ctx ends.
func (m *Meter) Run(ctx context.Context) {
	ticker := time.NewTicker(samplePeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			m.sample()
		}
	}
}

func (m *Meter) sample() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.samples = append(m.samples[max(len(m.samples)+1-samplesKept, 0):], sample{time.Now(), m.engine.Stats(false).Totals})
	m.peakMemory = max(m.peakMemory, m.engine.UsedMemory())
}

// Reset forgets the samples and the peak.
func (m *Meter) Reset() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.samples, m.peakMemory = nil, 0
}

// perSecond returns the recent rates of commands, and of bytes in and out.
func (m *Meter) perSecond() (commands, bytesIn, bytesOut float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.samples) < 2 {
		return 0, 0, 0
	}
	first, last := m.samples[0], m.samples[len(m.samples)-1]
	if last.flow.Commands < first.flow.Commands { // the counters have been reset
		return 0, 0, 0
	}
	seconds := last.at.Sub(first.at).Seconds()
	return float64(last.flow.Commands-first.flow.Commands) / seconds,
		float64(last.flow.BytesIn-first.flow.BytesIn) / seconds,
		float64(last.flow.BytesOut-first.flow.BytesOut) / seconds
}

// Ratio returns a/b, or zero if b is.
func Ratio(a, b int64) float64 {
	if b == 0 {
		return 0
	}
	return float64(a) / float64(b)
}
