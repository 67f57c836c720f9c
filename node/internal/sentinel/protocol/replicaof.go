package protocol

import (
	"strconv"

	"github.com/slotd/slotd/internal/resp"
)

// sendReplicaOf tells a server to follow primary or, if that is nil, to be one. The
// change goes into its file, and its clients are dropped so that they ask a
// sentinel again. It reports whether the command could be sent.
func (e *member) sendReplicaOf(primary *member) bool {
	if !e.commands.up || len(e.commands.awaited) >= maxAwaited {
		return false
	}
	host, port := "NO", "ONE"
	if primary != nil {
		host, port = primary.shownAddr().Host, strconv.Itoa(primary.addr.Port)
	}
	l := &e.commands
	check := func(reply resp.Value) { l.logFailure("a server refuses to change its role", reply.Err()) }
	l.send(check, "MULTI")
	l.send(check, "SLAVEOF", host, port) // the name that existing ACL rules and rename-command lines use
	l.send(check, "CONFIG", "REWRITE")
	l.send(check, "CLIENT", "KILL", "TYPE", "normal")
	l.send(check, "CLIENT", "KILL", "TYPE", "pubsub")
	l.send(func(reply resp.Value) {
		if len(reply.Elements) > 0 {
			check(reply.Elements[0])
		}
	}, "EXEC")
	e.replicaOfSentAt = e.w.m.now
	e.askInfo()
	return true
}

// fixRole repoints a replica that has just reported the wrong primary, or none.
// It may be this sentinel that is out of date, so it first leaves time for
// another's failover to be announced, or to finish.
func (e *member) fixRole() {
	m, w := e.w.m, e.w
	if w.failover.stage != idle || !w.primaryIsHealthy() || !e.connected() || e.down() || e.follows(w.primary) {
		return
	}
	event, patience := "+convert-to-slave", 4*m.Timing.Hello
	if e.report.role == replicaKind {
		event, patience = "+fix-slave-config", max(patience, w.FailoverTimeout)
		if _, err := m.globals.ParseAddr(e.report.following.Host, "1"); err == nil && !m.canCompare(e.report.following) {
			return
		}
	}
	wrongFor := min(m.since(e.report.followingSince), m.since(w.primarySince), m.since(e.replicaOfSentAt))
	// A sentinel that has only just got through to the server has heard no hello on it.
	if wrongFor > patience && m.since(e.hellos.openedAt) > 2*m.Timing.Hello && e.sendReplicaOf(w.primary) {
		e.event(notice, event, "")
	}
}

func (w *watch) primaryIsHealthy() bool {
	p := w.primary
	return p.report.role == primaryKind && !p.down() && w.m.since(p.report.at) < 2*max(w.m.Timing.Info, TickPeriod)
}
