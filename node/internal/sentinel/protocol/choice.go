package protocol

import (
	"slices"
	"time"

	"github.com/slotd/slotd/internal/rank"
)

// bestReplica returns the replica to promote, or nil if none is fit.
func (w *watch) bestReplica() *member {
	fit := slices.DeleteFunc(slices.Clone(w.replicas), func(e *member) bool { return !e.promotable() })
	if len(fit) == 0 {
		return nil
	}
	if sure := slices.DeleteFunc(slices.Clone(fit), (*member).mayBeStale); len(sure) > 0 {
		fit = sure
	}
	return slices.MinFunc(fit, func(a, b *member) int { return rank.Compare(a.rank(), b.rank()) })
}

// mayBeStale reports whether a server's data may be of any age: it has only what it
// has loaded, or is a primary that no unfinished failover has made one.
func (e *member) mayBeStale() bool {
	r := &e.report
	return r.linkDownFor < 0 || r.role == primaryKind && !e.w.primary.isAt(r.following)
}

func (e *member) rank() rank.Replica {
	standing := rank.Replica{ID: e.runID, Priority: e.report.priority, Offset: e.report.offset}
	// The offset of a server that followed another primary lies on another history.
	if e.w.primary.isAt(e.report.following) {
		standing.Term = 1
	}
	return standing
}

func (e *member) promotable() bool {
	m, w, r := e.w.m, e.w, &e.report
	infoValidFor := 3 * max(m.Timing.Info, TickPeriod)
	if w.primary.down() {
		infoValidFor = 5 * urgentInfoPeriod
	}
	// A replica that has never synced has no data. Redis starts its offset at 1.
	// Nor need one have any that has come back as a primary.
	empty := r.linkDownFor < 0 && r.offset <= 1 || r.role == primaryKind && r.restarted
	unlinkedFor := r.linkDownFor
	if unlinkedFor < 0 {
		unlinkedFor = m.age(r.linkedAt) - m.Timing.Info
	}
	stale := unlinkedFor > w.outage()+10*w.DownAfter+time.Second // INFO counts in whole seconds
	return e.reachable() && e.silentFor() <= 5*m.Timing.Ping && m.since(r.at) <= infoValidFor && r.priority > 0 && !empty && !stale
}

// outage returns for how long no replica can have heard from the primary.
func (w *watch) outage() time.Duration {
	p := w.primary
	outage := max(w.m.age(p.downSince), p.silentFor())
	if p.report.role == replicaKind {
		outage = max(outage, w.m.since(p.report.roleSince))
	}
	return outage
}

// haveFreshOffsets reports whether each replica that can has given its offset since the failover began.
func (w *watch) haveFreshOffsets() bool {
	late := func(e *member) bool { return !e.down() && e.report.at.Before(w.failover.startedAt) }
	return !slices.ContainsFunc(w.replicas, late) || w.m.since(w.failover.startedAt) > urgentInfoPeriod
}
