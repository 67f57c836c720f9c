package engine

import (
	"time"

	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// clock spares a command all but one reading of the time, the one that ends it
// and so starts the next.
type clock struct {
	keys       *host.Clock // nil unless a test moves the time
	origin     time.Time
	originWall int64         // the wall clock at origin, as the last set implies it, in nanoseconds
	elapsed    time.Duration // since origin, at the last reading
	nowMillis  int64         // what the running request takes the time to be
}

func (c *clock) set() {
	now := time.Now()
	c.elapsed = now.Sub(c.origin)
	c.originWall = now.UnixNano() + int64(c.keys.Ahead()-c.elapsed)
	c.advance()
}

// lap reads the monotonic clock alone, and returns the time since an earlier reading.
func (c *clock) lap(from time.Duration) time.Duration {
	c.elapsed = time.Since(c.origin)
	return c.elapsed - from
}

func (c *clock) advance() { c.nowMillis = (c.originWall + int64(c.elapsed)) / int64(time.Millisecond) }

// NowNanos is Now in nanoseconds, except that it moves on within a transaction.
func (c *Call) NowNanos() int64 { return c.worker.clock.originWall + int64(c.worker.clock.elapsed) }

// Reading the clock is a tenth of the cost of a GET. So small requests for one
// constant-time command that follow each other in a pipeline share a reading,
// and are counted at their mean. The Observer sees the last with the time of
// all, which is long only if something held the loop up.
const (
	maxUntimed        = 7
	maxUntimedBytes   = 1 << 10 // of the request, and of the reply
	minSharedObserved = time.Millisecond
)

// untimedRun is the calls that have run since the clock was last read.
type untimedRun struct {
	id    int // of their command
	calls int64
}

// mayShareClock reports whether a request need not be timed apart from the one after it.
func mayShareClock(r, next *request) bool {
	return r.cmd == next.cmd && r.flags&(spec.Fast|spec.ConstantTime) != 0 && r.flags&(spec.Exclusive|spec.Immediate|spec.Blocking) == 0 &&
		len(r.raw) <= maxUntimedBytes && len(next.raw) <= maxUntimedBytes
}

// endRun times the calls whose successor has not run after all.
func (w *Worker) endRun() {
	if w.untimed.calls > 0 {
		w.stats.Ran(w.untimed.id, w.untimed.calls, w.clock.lap(w.clock.elapsed))
		w.untimed.calls = 0
	}
}

// Clock returns the time of keys.
func (e *Engine) Clock() *host.Clock {
	if e.Host == nil {
		return nil
	}
	return e.Host.Clock
}
