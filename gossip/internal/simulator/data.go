package simulator

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
)

// The data is modelled by its newest write. A primary that may write does so at
// every tick, and a replica catches up at every tick of its own, so it lags as
// asynchronous replication does.

// linkTimeout is how long a silent replication link stays up.
const linkTimeout = 5 * time.Second

// write is an acknowledged write. Each is a distinct allocation, so two
// histories are the same if their newest writes are.
type write struct{ offset int64 }

type data struct {
	head     *write
	loadTime time.Duration // how long the next start takes to read the files
	lagging  bool          // the link is up, but nothing comes through
	unlinked bool          // the link cannot be made

	source    *server // the other end of the link
	sourceRun *protocol.Machine
	heardAt   time.Duration
}

func (d *data) restart() { d.source = nil }

func (d *data) offset() int64 {
	if d.head == nil {
		return 0
	}
	return d.head.offset
}

func (s *server) isLoading() bool { return s.Now() < s.data.loadTime }

func (s *server) status() protocol.Status {
	if s.isLoading() {
		return protocol.Status{Loading: true}
	}
	status := protocol.Status{Offset: s.data.offset(), Paused: s.view.Pause}
	if s.data.source != nil {
		status.Following = s.data.source.view.Self
	}
	return status
}

func (s *server) work() {
	switch {
	case s.isLoading():
	case !s.self.IsPrimary():
		s.copyFrom(s.self.Primary)
	case s.isServing() && s.view.Pause == 0:
		next := &write{offset: s.data.offset() + 1}
		s.cluster.audit.noteWrite(s, next)
		s.data.head, s.data.source = next, nil
	}
}

func (s *server) copyFrom(id wire.ID) {
	d, primary := &s.data, s.cluster.byID[id]
	connected := primary != nil && s.cluster.network.Connects(s.Process, primary.Process)
	alive := connected && primary.Running()
	if d.source != primary || s.Now()-d.heardAt > linkTimeout || connected && (!alive || primary.machine != d.sourceRun) {
		d.source = nil
	}
	if !alive || primary.Paused() || d.unlinked {
		return
	}
	if d.source == nil && primary.self.IsPrimary() && !primary.view.Recovering && !primary.isLoading() {
		d.source, d.sourceRun = primary, primary.machine
	}
	if d.source != nil {
		if d.heardAt = s.Now(); !d.lagging {
			d.head = primary.data.head
		}
	}
}
