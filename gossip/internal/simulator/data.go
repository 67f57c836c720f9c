package simulator

import (
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
)

// The data is modelled as a chain of writes. A primary that may write does so at
// every tick, and a replica catches up at every tick of its own, so it lags as
// asynchronous replication does.

// linkTimeout is how long a silent replication link stays up.
const linkTimeout = 5 * time.Second

// write is a distinct allocation, so two histories are the same if their newest writes are.
type write struct {
	offset   int64
	previous *write
	// missedBy are the members whose links were down when it was made.
	missedBy []*server
}

// upTo returns the history as it was at an offset.
func (w *write) upTo(offset int64) *write {
	for w != nil && w.offset > offset {
		w = w.previous
	}
	return w
}

type data struct {
	head     *write
	line     lineage.Timeline
	loadTime time.Duration // how long the next start takes to read the files
	lagging  bool          // the link is up, but nothing comes through
	unlinked bool          // the link cannot be made
	sick     bool
	idle     bool // no client writes

	// On a replica.
	source    *server // the other end of the link
	sourceRun *protocol.Machine
	link      *link
	heardAt   time.Duration
	caughtUp  lineage.LinkID

	// On a primary.
	tenure  lineage.Tenure
	start   int64
	links   []*link
	changes uint64
	pending *write // made, and not yet acknowledged
}

type link struct {
	lineage.Link
	tenure  lineage.Tenure
	replica *server
	heardAt time.Duration // by the primary
}

func (d *data) restart() {
	d.source, d.caughtUp, d.tenure, d.links, d.pending = nil, lineage.LinkID{}, lineage.Tenure{}, nil, nil
}

// cutTo leaves the data as older files would have it.
func (d *data) cutTo(offset int64) {
	if d.head = d.head.upTo(offset); d.head == nil || d.line.At(d.offset()).IsZero() {
		d.head, d.line = nil, lineage.Timeline{}
	}
}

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
	d := &s.data
	status := protocol.Status{Sick: d.sick, Offset: d.offset(), Paused: s.view.Pause, Lineage: lineage.Status{
		Position: d.line.At(d.offset()), CaughtUp: d.caughtUp,
		Tenure: d.tenure, Start: d.start, Written: d.offset(), Changes: d.changes,
	}}
	status.Shard, _ = wire.ParseID(d.line.Shard) // none for no data
	for _, l := range d.links {
		status.Lineage.Links = append(status.Lineage.Links, l.Link)
	}
	if d.source != nil {
		status.Following = d.source.view.Self
	}
	return status
}

func (s *server) work() {
	d := &s.data
	switch {
	case s.isLoading():
	case !s.self.IsPrimary():
		d.tenure, d.links, d.pending = lineage.Tenure{}, nil, nil
		s.copyFrom(s.self.Primary)
	case !s.view.Recovering:
		s.lead()
		if s.isServing() && s.view.Pause == 0 && !d.idle && d.pending == nil {
			s.cluster.audit.noteWrite(s)
			d.head = &write{offset: d.offset() + 1, previous: d.head, missedBy: s.unlinkedMembers()}
			d.pending = d.head
			s.acknowledge()
		}
	}
}

// lead begins a tenure if one is due, and notices the links that have ended.
func (s *server) lead() {
	d := &s.data
	if tenure := (lineage.Tenure{Term: s.self.Term, Run: s.view.Run}); tenure != d.tenure || d.line.Shard != s.self.Shard.String() {
		d.tenure, d.start, d.links, d.source = tenure, d.offset(), nil, nil
		d.line = d.line.Extend(s.self.Shard.String(), tenure, d.offset())
		d.changes++
	}
	for _, l := range d.links {
		closed := !l.replica.Running() || l.replica.data.source != s || l.replica.data.link != l
		if l.Up && (closed && s.cluster.network.Connects(s.Process, l.replica.Process) || s.Now()-l.heardAt > linkTimeout) {
			l.Up, l.LostAt = false, d.offset()
			d.changes++
		}
	}
}

func (s *server) unlinkedMembers() []*server {
	return slices.DeleteFunc(slices.Clone(s.siblings), func(other *server) bool {
		return slices.ContainsFunc(s.data.links, func(l *link) bool { return l.replica == other && l.Up })
	})
}

func (s *server) acknowledge() {
	d, clearance := &s.data, s.machine.Clearance()
	if d.pending != nil && s.isServing() &&
		(clearance.Changes >= d.changes || clearance.Offset >= d.pending.offset || s.cluster.defects.HastyAcknowledgements) {
		s.cluster.audit.noteAcknowledged(s, d.pending)
		d.pending = nil
	}
}

func (s *server) copyFrom(id wire.ID) {
	d, primary := &s.data, s.cluster.byID[id]
	connected := primary != nil && s.cluster.network.Connects(s.Process, primary.Process)
	alive := connected && primary.Running()
	if d.source != primary || s.Now()-d.heardAt > linkTimeout ||
		connected && (!alive || primary.machine != d.sourceRun || !d.link.Up || d.link.tenure != primary.data.tenure) {
		d.source = nil
	}
	if !alive || primary.Paused() || d.unlinked {
		return
	}
	if d.source == nil && primary.self.IsPrimary() && !primary.data.tenure.IsZero() {
		d.source, d.sourceRun, d.link = primary, primary.machine, primary.accept(s)
	}
	if d.source == nil {
		return
	}
	if d.heardAt, d.link.heardAt = s.Now(), primary.Now(); !d.lagging {
		d.head, d.line, d.link.Acked = primary.data.head, primary.data.line, primary.data.offset()
		d.caughtUp = lineage.LinkID{Tenure: d.link.tenure, Serial: d.link.Serial}
		s.cluster.audit.noteCaughtUp(s)
	}
}

func (s *server) accept(replica *server) *link {
	d := &s.data
	d.changes++ // which makes the serials grow too
	l := &link{tenure: d.tenure, replica: replica, Link: lineage.Link{
		Node: replica.view.Self.String(), Serial: d.changes, Up: true, MadeAt: d.offset(), Acked: -1,
	}}
	d.links = append(slices.DeleteFunc(d.links, func(old *link) bool { return old.replica == replica }), l)
	return l
}
