package engine

import (
	"math"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

// CommandObserver is told of the commands that run long, for SLOWLOG, LATENCY and MONITOR.
type CommandObserver interface {
	// Threshold returns how long a command must run to be observed. The engine
	// keeps the answer, so that a quicker command costs one comparison.
	Threshold(cfg *config.Config) time.Duration
	// Observe is called with the command's locks held.
	Observe(c *Call, took time.Duration)
}

func (e *Engine) followObserverSettings() {
	if e.observer == nil {
		e.observeFrom.Store(math.MaxInt64)
		return
	}
	e.RefreshThreshold()
	e.Config.OnChange(func(_, _ *config.Config) error {
		e.RefreshThreshold()
		return nil
	})
}

// RefreshThreshold asks the CommandObserver for its threshold again. A change of settings does so by itself.
func (e *Engine) RefreshThreshold() {
	e.observeMu.Lock()
	defer e.observeMu.Unlock()
	e.observeFrom.Store(int64(e.observer.Threshold(e.Config.Get())))
}
