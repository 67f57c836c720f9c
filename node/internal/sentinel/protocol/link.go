package protocol

import (
	"cmp"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

// maxAwaited is how many replies a link may be owed before it is sent nothing more.
const maxAwaited = 100

// MaxQueuedCommands bounds the commands that a Host holds for one link: those
// below maxAwaited, and the few that are sent together with the last.
const MaxQueuedCommands = 2 * maxAwaited

// LinkID names one attempt to connect, and the connection that comes of it.
type LinkID uint64

// A link is a member's connection, for commands or for hellos.
type link struct {
	owner   *member
	id      LinkID // zero while it is neither open nor opening
	up      bool
	refused bool // its last SUBSCRIBE has failed, as it does without a login
	localIP string
	// awaited holds what to do with each reply that is owed, oldest first.
	awaited            []func(resp.Value)
	openedAt, activeAt time.Time
	// lastFailure is the last failure logged, which is not logged again at each retry.
	lastFailure string
}

func (l *link) openIfDue() {
	e := l.owner
	m := e.w.m
	if l.id != 0 || m.since(l.openedAt) < max(e.w.pingPeriod(), TickPeriod/2) {
		return
	}
	m.lastLink++
	l.id, l.openedAt = m.lastLink, m.now
	m.links[l.id] = l
	m.host.Open(l.id, e.addr)
	if l == &e.commands {
		e.resolveAgain()
	}
}

func (l *link) close() {
	if l.id == 0 {
		return
	}
	e := l.owner
	e.w.m.host.Close(l.id)
	delete(e.w.m.links, l.id)
	l.id, l.up, l.awaited = 0, false, nil
	if l == &e.commands {
		e.noteMissedPing()
		e.infoDue, e.asking = false, false
	}
}

// send takes a command by its usual name. A nil onReply drops the reply.
func (l *link) send(onReply func(resp.Value), command ...string) {
	if l.owner.kind != peerKind {
		command[0] = cmp.Or(l.owner.w.Renamed[command[0]], command[0])
	}
	l.awaited = append(l.awaited, onReply)
	l.owner.w.m.host.Send(l.id, command)
}

func (l *link) logFailure(problem string, cause error) {
	if cause != nil && problem+cause.Error() != l.lastFailure {
		l.lastFailure = problem + cause.Error()
		l.owner.w.m.log.Warn(problem, "instance", l.owner.describe(), "error", cause)
	}
}

// Connected says that a link is open, between these IP addresses.
func (m *Machine) Connected(id LinkID, localIP, remoteIP string) {
	m.onLink(id, func(l *link) {
		e := l.owner
		l.up, l.localIP, l.activeAt = true, localIP, m.now
		l.logIn()
		if l == &e.hellos {
			l.send(func(reply resp.Value) {
				l.refused = reply.Err() != nil
				l.logFailure("cannot subscribe to hellos", reply.Err())
			}, "SUBSCRIBE", HelloChannel)
			return
		}
		e.connectedAt(remoteIP)
		e.pingedAt, e.infoAskedAt, e.helloSentAt = time.Time{}, time.Time{}, time.Time{}
		if e.kind == peerKind {
			// Addresses are reused. Without this, one sentinel could be counted under two IDs.
			l.send(func(reply resp.Value) { e.addrTakenOver = reply.Kind == resp.Bulk && reply.Text != e.runID }, "SENTINEL", "MYID")
		}
	})
}

func (l *link) logIn() {
	e := l.owner
	m := e.w.m
	user, password := e.w.User, e.w.Password
	if e.kind == peerKind {
		if user, password = m.globals.User, m.globals.Password; password == "" {
			user, password = "", m.self.Password
		}
	}
	onReply := func(reply resp.Value) {
		err := reply.Err()
		if err != nil && strings.Contains(reply.Text, "unknown command") {
			err = errAuthUnknown // the server's own words would quote the password
		}
		l.logFailure("cannot log in", err)
	}
	if password != "" && user != "" {
		l.send(onReply, "AUTH", user, password)
	} else if password != "" {
		l.send(onReply, "AUTH", password)
	}
	purpose := "-cmd"
	if l == &e.hellos {
		purpose = "-pubsub"
	}
	l.send(nil, "CLIENT", "SETNAME", "sentinel-"+m.id[:8]+purpose)
}

// Received takes a reply or a message from a link.
func (m *Machine) Received(id LinkID, reply resp.Value) {
	m.onLink(id, func(l *link) {
		l.activeAt = m.now
		switch parts := reply.Elements; {
		case len(l.awaited) > 0:
			onReply := l.awaited[0]
			if l.awaited = l.awaited[1:]; onReply != nil {
				onReply(reply)
			}
		case l == &l.owner.hellos && len(parts) == 3 && parts[0].Text == "message":
			m.processHello(parts[2].Text)
		default:
			l.logFailure("dropping a connection", errUnasked)
			l.close()
		}
	})
}

// Closed says that a link could not be opened, or has ended. cause is nil for
// the ordinary ways in which a server goes, which the events cover.
func (m *Machine) Closed(id LinkID, cause error) {
	m.onLink(id, func(l *link) {
		l.logFailure("cannot talk to an instance", cause)
		l.close()
	})
}

// onLink drops what comes from a link that has been closed.
func (m *Machine) onLink(id LinkID, handle func(*link)) {
	if l := m.links[id]; l != nil {
		m.readClock()
		handle(l)
		l.owner.w.step()
		m.saveChanges()
	}
}
