package protocol

import (
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

const defaultPriority = 100

// A report is what a server last said in INFO. What it said as a replica stays
// when it turns primary, so that a half-finished failover picks it again.
type report struct {
	text string
	at   time.Time

	role      kind
	roleSince time.Time

	following      conf.Addr
	followingSince time.Time
	linkUp         bool
	// linkDownFor is negative if the link has never been up.
	linkDownFor time.Duration
	linkedAt    time.Time // when it last said that the link was up
	restarted   bool      // since then
	priority    int
	offset      int64
	announced   bool
}

// infoPeriod is short for a server whose next report may decide something.
func (e *member) infoPeriod() time.Duration {
	m, w := e.w.m, e.w
	switch {
	case m.since(e.replicaOfSentAt) < eagerSpell && (e.report.role != primaryKind || e != w.current()) && !e.followsInFull(w.current()):
		return TickPeriod / 2
	case e.kind == primaryKind && e.report.role == primaryKind && m.since(w.primarySince) > m.Timing.Info:
		return m.Timing.Info
	case e.kind == replicaKind && !w.primary.down() && w.failover.stage == idle && e.followsInFull(w.primary):
		return m.Timing.Info
	default:
		return min(m.Timing.Info, urgentInfoPeriod)
	}
}

func (e *member) follows(primary *member) bool {
	return e.report.role == replicaKind && primary.isAt(e.report.following)
}

func (e *member) followsInFull(primary *member) bool { return e.report.linkUp && e.follows(primary) }

func (e *member) askInfo() {
	e.infoAskedAt, e.infoDue = e.w.m.now, true
	e.commands.send(func(reply resp.Value) {
		if e.infoDue = false; reply.Kind != resp.Bulk {
			e.commands.logFailure("cannot read INFO", reply.Err())
			return
		}
		e.receiveInfo(reply.Text)
		if e.kind == replicaKind && !e.w.m.tilted() {
			e.fixRole()
		}
	}, "INFO")
}

func (e *member) receiveInfo(text string) {
	m, r := e.w.m, &e.report
	r.text, r.at, r.linkDownFor, r.linkUp = text, m.now, 0, false
	role, following := r.role, r.following
	for line := range strings.Lines(text) {
		name, value, _ := strings.Cut(strings.TrimRight(line, "\r\n"), ":")
		number, _ := strconv.ParseInt(value, 10, 64)
		switch name {
		case "run_id":
			e.takeRunID(value)
		case "role":
			if kind(value) == primaryKind || kind(value) == replicaKind {
				role = kind(value)
			}
		case "master_host":
			following.Host = value
		case "master_port":
			following.Port = int(number)
		case "master_link_status":
			r.linkUp = value == "up"
		case "master_link_down_since_seconds":
			r.linkDownFor = time.Duration(min(max(number, -1), 1<<32)) * time.Second
		case "slave_priority":
			r.priority = int(number)
		case "slave_repl_offset":
			r.offset = number
		case "replica_announced":
			r.announced = number != 0
		default:
			if index, ok := strings.CutPrefix(name, "slave"); ok && e.kind == primaryKind && strings.Trim(index, "0123456789") == "" {
				e.w.discoverReplica(value)
			}
		}
	}
	if r.linkUp {
		r.linkedAt, r.restarted = m.now, false
	}
	if following != r.following {
		r.following, r.followingSince = following, m.now
	}
	if role != r.role {
		r.role, r.roleSince, r.followingSince = role, m.now, m.now
		event := "-role-change"
		if role == e.kind {
			event = "+role-change"
		}
		e.event(verbose, event, " new reported role is %s", role)
	}
}

func (e *member) takeRunID(id string) {
	if !conf.IsID(id) {
		return
	}
	if e.runID != "" && e.runID != id {
		e.event(notice, "+reboot", "")
		e.report.offset, e.report.restarted = 0, true
		if e.kind == primaryKind {
			e.rebootedAt, e.pingedAt = e.w.m.now, time.Time{}
		}
	}
	e.runID = id
}

// discoverReplica reads "ip=10.0.0.2,port=6379,state=online,...".
func (w *watch) discoverReplica(fields string) {
	var host, port string
	for field := range strings.SplitSeq(fields, ",") {
		switch name, value, _ := strings.Cut(field, "="); name {
		case "ip":
			host = value
		case "port":
			port = value
		}
	}
	if port == "0" { // a client that only copies the stream, such as redis-cli --rdb
		return
	}
	addr, err := w.m.globals.ParseAddr(host, port)
	if err == nil && (!w.m.canCompare(addr) || w.primary.isAt(addr) || memberAt(w.replicas, addr) != nil) {
		return
	}
	if err == nil && len(w.replicas) == conf.MaxReplicas {
		err = errTooManyReplicas
	}
	if err != nil {
		w.primary.commands.logFailure("ignoring a replica", err)
		return
	}
	replica := w.newMember(replicaKind, addr)
	replica.ip = w.m.lookUp(addr.Host)
	w.replicas, w.m.unsaved = append(w.replicas, replica), true
	replica.event(notice, "+slave", "")
}
