package host

import (
	"sync/atomic"
	"time"
)

// Clock is how far the time of keys is ahead of the real one. Timeouts and leases
// keep to the real time. A nil *Clock is never ahead.
type Clock struct{ ahead atomic.Int64 }

// Advance moves the clock forward.
func (c *Clock) Advance(by time.Duration) { c.ahead.Add(int64(by)) }

// Ahead returns the sum of all advances.
func (c *Clock) Ahead() time.Duration {
	if c == nil {
		return 0
	}
	return time.Duration(c.ahead.Load())
}

// Now returns the time of keys.
func (c *Clock) Now() time.Time { return time.Now().Add(c.Ahead()) }
