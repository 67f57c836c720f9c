package snapshot

import (
	"runtime"
	"time"

	"github.com/slotd/slotd/internal/timeslice"
)

// burst is how long a snapshot works before it offers its core to an event
// loop. Each offer can cost it a whole time slice, so a shorter one would starve it.
const burst = 250 * time.Microsecond

// pacer shares a core between a snapshot and the requests that go on beside it.
type pacer struct{ resumed time.Time }

func (p *pacer) yield() {
	runtime.Gosched()
	if time.Since(p.resumed) >= burst {
		timeslice.Yield()
		p.resumed = time.Now()
	}
}
