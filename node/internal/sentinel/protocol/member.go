package protocol

import (
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// kind is a member's place in its watch, by the protocol's word for it.
type kind string

const (
	primaryKind kind = "master"
	replicaKind kind = "slave"
	peerKind    kind = "sentinel"
)

// A member is a server or another sentinel.
type member struct {
	w     *watch
	kind  kind
	addr  conf.Addr
	ip    string // empty until a host name has been resolved
	runID string

	commands link
	hellos   link // unused for a peer

	pingedAt, repliedAt, aliveAt time.Time
	// silentSince is when it first failed to give a sign of life, or zero.
	silentSince time.Time
	downSince   time.Time // zero unless it is subjectively down
	killedBusy  bool      // SCRIPT KILL has been sent since it went down
	helloSentAt time.Time

	// Of a server.
	report          report
	infoAskedAt     time.Time
	infoDue         bool      // an INFO is unanswered
	replicaOfSentAt time.Time // when it was last sent REPLICAOF
	rebootedAt      time.Time // set from a primary's restart until its first PONG
	repoint         repointStage

	// Of a peer.
	opinion
	helloReceivedAt time.Time
	// addrTakenOver is set while another sentinel answers at its address.
	addrTakenOver bool
}

func (w *watch) newMember(k kind, addr conf.Addr) *member {
	now := w.m.now
	e := &member{w: w, kind: k, addr: addr, repliedAt: now, aliveAt: now, silentSince: now}
	e.commands.owner, e.hellos.owner = e, e
	e.report = report{role: k, roleSince: now, followingSince: now, priority: defaultPriority, announced: true}
	if conf.IsIP(addr.Host) {
		e.ip = w.m.lookUp(addr.Host)
	}
	return e
}

// setKind gives a server another place, in which it has yet to be checked.
func (e *member) setKind(k kind) {
	e.kind, e.downSince, e.rebootedAt, e.infoAskedAt = k, time.Time{}, time.Time{}, time.Time{}
	e.report.role, e.report.roleSince, e.report.at = k, e.w.m.now, time.Time{}
	if k == primaryKind {
		e.report.following = conf.Addr{}
	}
}

func (e *member) name() string {
	switch e.kind {
	case primaryKind:
		return e.w.name
	case replicaKind:
		return e.shownAddr().String()
	default:
		return e.runID
	}
}

// shownAddr returns the address that clients, servers and peers are given.
func (e *member) shownAddr() conf.Addr {
	if e.w.m.globals.AnnounceHostnames || e.ip == "" {
		return e.addr
	}
	return conf.Addr{Host: e.ip, Port: e.addr.Port}
}

func (e *member) spacedAddr() string { return e.shownAddr().Host + " " + strconv.Itoa(e.addr.Port) }

func (e *member) down() bool { return !e.downSince.IsZero() }

func (e *member) connected() bool {
	return e.commands.up && (e.kind == peerKind || e.hellos.up && !e.hellos.refused)
}

// savedAddr has a host name only while the file may have one.
func (e *member) savedAddr() conf.Addr {
	if e.w.m.globals.ResolveHostnames || conf.IsIP(e.addr.Host) {
		return e.addr
	}
	return conf.Addr{Host: e.ip, Port: e.addr.Port}
}

// reachable reports whether an order or a question can be expected to arrive.
func (e *member) reachable() bool { return e.commands.up && !e.down() && !e.addrTakenOver }

// pingPeriod keeps the wait for the next PING a small part of the time to notice a hung server.
func (w *watch) pingPeriod() time.Duration { return min(w.m.Timing.Ping, w.DownAfter/4) }

// sendPeriodic opens links and sends what is periodic.
func (e *member) sendPeriodic() {
	m := e.w.m
	e.replaceSilentLinks()
	e.commands.openIfDue()
	if e.kind != peerKind {
		e.hellos.openIfDue()
	}
	if !e.commands.up || len(e.commands.awaited) >= maxAwaited {
		e.noteMissedPing()
		return
	}
	if m.since(e.pingedAt) >= e.w.pingPeriod() {
		e.ping()
	}
	if e.kind != peerKind && !e.infoDue && m.since(e.infoAskedAt) >= e.infoPeriod() {
		e.askInfo()
	}
	if m.since(e.helloSentAt) >= m.Timing.Hello {
		e.sendHello()
	}
}

// replaceSilentLinks guards against a connection that is dead, or whose login
// failed, while a new one would work.
func (e *member) replaceSilentLinks() {
	m := e.w.m
	old := func(l *link) bool { return l.up && m.since(l.openedAt) > m.Timing.MinLinkAge }
	if old(&e.commands) && e.silentFor() > e.w.DownAfter/2 {
		e.commands.close()
	}
	if old(&e.hellos) && m.since(e.hellos.activeAt) > 3*m.Timing.Hello {
		e.hellos.close()
	}
}

func (e *member) disconnect() {
	e.commands.close()
	e.hellos.close()
}

func (e *member) ping() {
	m := e.w.m
	e.pingedAt = m.now
	e.noteMissedPing()
	e.commands.send(func(reply resp.Value) {
		e.repliedAt = m.now
		switch code, _, _ := strings.Cut(reply.Text, " "); code {
		case "PONG":
			e.rebootedAt = time.Time{}
			fallthrough
		case "LOADING", "MASTERDOWN":
			e.aliveAt, e.silentSince = m.now, time.Time{}
		case "BUSY":
			// Ending a script that has not written may save a failover.
			if e.down() && !e.killedBusy {
				e.killedBusy = true
				e.commands.send(nil, "SCRIPT", "KILL")
			}
		}
	}, "PING")
}

// noteMissedPing starts the count towards down, unless it is running.
func (e *member) noteMissedPing() {
	if e.silentSince.IsZero() {
		e.silentSince = e.w.m.now
	}
}

func (e *member) silentFor() time.Duration { return e.w.m.age(e.silentSince) }

// checkDown decides whether the member is subjectively down.
func (e *member) checkDown() {
	m, w := e.w.m, e.w
	down := e.silentFor() > w.DownAfter
	if e.kind == primaryKind {
		deposed := e.report.role == replicaKind && m.since(e.report.roleSince) > w.DownAfter+2*m.Timing.Info
		loading := w.RebootDownAfter > 0 && m.age(e.rebootedAt) > w.RebootDownAfter
		down = down || deposed || loading
	}
	switch {
	case down && !e.down():
		e.downSince = m.now
		e.event(warning, "+sdown", "")
	case !down && e.down():
		e.downSince, e.killedBusy = time.Time{}, false
		e.event(warning, "-sdown", "")
	}
}
