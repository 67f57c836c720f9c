package engine

import (
	"math"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

// CommandObserver is told of the commands that are slow or large, for the commands that report on them.
type CommandObserver interface {
	// Threshold returns how long a command must run to be observed, or how large its request or
	// reply must be. The engine keeps the answer, so that a lesser command costs two comparisons.
	Threshold(cfg *config.Config) (took time.Duration, bytes int64)
	// Observe is called with the command's locks held.
	Observe(c *Call, took time.Duration)
}

func (e *Engine) followObserverSettings() {
	if e.observer == nil {
		e.observeFrom.Store(math.MaxInt64)
		e.observeBytes.Store(math.MaxInt64)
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
	took, bytes := e.observer.Threshold(e.Config.Get())
	if bytes <= maxUntimedBytes { // calls that share a reading of the clock are not looked at
		took = 0
	}
	e.observeFrom.Store(int64(took))
	e.observeBytes.Store(bytes)
}

// RequestBytes returns the size of the request as an array of bulk strings.
func (c *Call) RequestBytes() int { return encodedLen(c.Args) }

// ReplyBytes returns the size of the call's reply so far.
func (c *Call) ReplyBytes() int {
	if c.directBytes > 0 {
		return c.directBytes
	}
	return max(c.Reply.Len()-c.replyStart, 0)
}
