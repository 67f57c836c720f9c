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

	mu                           sync.Mutex
	samples                      []sample // oldest first
	peakMemory                   int64
	process                      processMemory
	overLimitTotal, overLimitNow time.Duration
}

type sample struct {
	at time.Time
	stats.Totals
	replicationIn, replicationOut int64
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
	traffic := &m.engine.Traffic
	next := sample{time.Now(), m.engine.Stats(false).Totals, traffic.ReplicationIn.Load(), traffic.ReplicationOut.Load()}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.samples = append(m.samples[max(len(m.samples)+1-samplesKept, 0):], next)
	if limit := m.engine.Config.Get().MaxMemory; limit > 0 && m.engine.UsedMemory() > limit {
		m.overLimitTotal, m.overLimitNow = m.overLimitTotal+samplePeriod, m.overLimitNow+samplePeriod
	} else {
		m.overLimitNow = 0
	}
	m.peakMemory = max(m.peakMemory, m.engine.UsedMemory())
}

// Reset forgets the samples and the peak.
func (m *Meter) Reset() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.samples, m.peakMemory, m.overLimitTotal = nil, 0, 0
}

// recent returns the oldest and the newest sample, and the seconds between them, which are never zero.
func (m *Meter) recent() (first, last sample, seconds float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if n := len(m.samples); n >= 2 && m.samples[n-1].Commands >= m.samples[0].Commands { // else they have been reset
		return m.samples[0], m.samples[n-1], max(m.samples[n-1].at.Sub(m.samples[0].at), time.Nanosecond).Seconds()
	}
	return first, last, 1
}

// timeOverLimit returns how long memory has been above maxmemory, ever and without a break.
func (m *Meter) timeOverLimit() (total, current time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.overLimitTotal, m.overLimitNow
}

// Ratio returns a/b, or zero if b is.
func Ratio(a, b int64) float64 {
	if b == 0 {
		return 0
	}
	return float64(a) / float64(b)
}
