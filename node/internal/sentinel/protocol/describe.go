package protocol

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// Fields describes a server or a sentinel as names and values, which alternate.
type Fields []string

func (f *Fields) text(name, value string)             { *f = append(*f, name, value) }
func (f *Fields) number(name string, value int64)     { f.text(name, strconv.FormatInt(value, 10)) }
func (f *Fields) count(name string, value int)        { f.number(name, int64(value)) }
func (f *Fields) millis(name string, d time.Duration) { f.number(name, d.Milliseconds()) }

// age is since for a time that may not have come, whose age is zero.
func (m *Machine) age(t time.Time) time.Duration {
	if t.IsZero() {
		return 0
	}
	return m.since(t)
}

// ID returns the sentinel's ID.
func (m *Machine) ID() string { return m.id }

// Names returns the names of the monitored primaries.
func (m *Machine) Names() []string {
	names := make([]string, len(m.watches))
	for i, w := range m.watches {
		names[i] = w.name
	}
	return names
}

// PrimaryAddr returns where clients should write.
func (m *Machine) PrimaryAddr(name string) (addr conf.Addr, found bool) {
	if w := m.byName[name]; w != nil {
		return w.current().shownAddr(), true
	}
	return addr, false
}

// Primary describes a primary.
func (m *Machine) Primary(name string) (Fields, error) {
	if w := m.byName[name]; w != nil {
		return w.primary.fields(), nil
	}
	return nil, ErrNoSuchPrimary
}

// Replicas describes a primary's replicas, apart from those that ask to be left out.
func (m *Machine) Replicas(name string) ([]Fields, error) {
	return m.describeAll(name, func(w *watch) []*member { return w.replicas })
}

// Peers describes the other sentinels of a primary.
func (m *Machine) Peers(name string) ([]Fields, error) {
	return m.describeAll(name, func(w *watch) []*member { return w.peers })
}

func (m *Machine) describeAll(name string, pick func(*watch) []*member) (all []Fields, _ error) {
	w := m.byName[name]
	if w == nil {
		return nil, ErrNoSuchPrimary
	}
	for _, e := range pick(w) {
		if e.report.announced {
			all = append(all, e.fields())
		}
	}
	return all, nil
}

// CachedInfo is a server's last reply to INFO, which is empty if there has been none.
type CachedInfo struct {
	Age  time.Duration
	Text string
}

// CachedInfo returns that of a primary and then of each replica, or nil for an unknown name.
func (m *Machine) CachedInfo(name string) (all []CachedInfo) {
	if w := m.byName[name]; w != nil {
		for _, e := range w.members()[:1+len(w.replicas)] {
			all = append(all, CachedInfo{Age: m.age(e.report.at), Text: e.report.text})
		}
	}
	return all
}

// Tilt reports whether the sentinel is in TILT, and for how long it has been.
func (m *Machine) Tilt() (tilted bool, length time.Duration) { return m.tilted(), m.age(m.tiltSince) }

// Summaries returns a line of INFO for each primary.
func (m *Machine) Summaries() (lines []string) {
	for _, w := range m.watches {
		status := "ok"
		if w.agreedDown() {
			status = "odown"
		} else if w.primary.down() {
			status = "sdown"
		}
		addr := w.primary.shownAddr()
		lines = append(lines, fmt.Sprintf("name=%s,status=%s,address=%s:%d,slaves=%d,sentinels=%d",
			w.name, status, addr.Host, addr.Port, len(w.replicas), len(w.peers)+1))
	}
	return lines
}

func (e *member) flags() string {
	w, primary := e.w, e.kind == primaryKind
	var flags []string
	add := func(flag string, set bool) {
		if set {
			flags = append(flags, flag)
		}
	}
	add("s_down", e.down())
	add("o_down", primary && w.agreedDown())
	add(string(e.kind), true)
	add("disconnected", !e.connected())
	add("master_down", e.seesDown)
	add("failover_in_progress", primary && w.failover.stage != idle)
	add("promoted", e == w.failover.chosen)
	add(repointFlags[e.repoint], e.repoint != untold)
	add("force_failover", primary && w.failover.forced)
	add("script_kill_sent", e.killedBusy)
	add("master_reboot", w.RebootDownAfter > 0 && !e.rebootedAt.IsZero())
	return strings.Join(flags, ",")
}

func (e *member) fields() (f Fields) {
	m, w := e.w.m, e.w
	f.text("name", e.name())
	f.text("ip", e.shownAddr().Host)
	f.count("port", e.addr.Port)
	f.text("runid", e.runID)
	f.text("flags", e.flags())
	f.count("link-pending-commands", len(e.commands.awaited))
	f.count("link-refcount", 1) // no link is shared between primaries
	if e.kind == primaryKind && w.failover.stage != idle {
		f.text("failover-state", stageNames[w.failover.stage])
	}
	f.millis("last-ping-sent", e.silentFor())
	f.millis("last-ok-ping-reply", m.age(e.aliveAt))
	f.millis("last-ping-reply", m.age(e.repliedAt))
	if e.down() {
		f.millis("s-down-time", m.age(e.downSince))
	}
	if e.kind == primaryKind && w.agreedDown() {
		f.millis("o-down-time", m.age(w.agreedDownSince))
	}
	f.millis("down-after-milliseconds", w.DownAfter)
	if e.kind == peerKind {
		f.millis("last-hello-message", m.age(e.helloReceivedAt))
		f.text("voted-leader", cmp.Or(e.opinion.vote.Leader, "?"))
		f.number("voted-leader-epoch", e.opinion.vote.Epoch)
		return f
	}
	f.millis("info-refresh", m.age(e.report.at))
	f.text("role-reported", string(e.report.role))
	f.millis("role-reported-time", m.age(e.report.roleSince))
	if e.kind == primaryKind {
		w.addFields(&f)
	} else {
		e.report.addFields(&f)
	}
	return f
}

func (w *watch) addFields(f *Fields) {
	f.number("config-epoch", w.configEpoch)
	f.count("num-slaves", len(w.replicas))
	f.count("num-other-sentinels", len(w.peers))
	f.count("quorum", w.Quorum)
	f.millis("failover-timeout", w.FailoverTimeout)
	f.count("parallel-syncs", w.ParallelSyncs)
	if w.NotificationScript != "" {
		f.text("notification-script", w.NotificationScript)
	}
	if w.ReconfigScript != "" {
		f.text("client-reconfig-script", w.ReconfigScript)
	}
}

func (r *report) addFields(f *Fields) {
	status, announced := "err", 0
	if r.linkUp {
		status = "ok"
	}
	if r.announced {
		announced = 1
	}
	f.millis("master-link-down-time", r.linkDownFor)
	f.text("master-link-status", status)
	f.text("master-host", cmp.Or(r.following.Host, "?"))
	f.count("master-port", r.following.Port)
	f.count("slave-priority", r.priority)
	f.number("slave-repl-offset", r.offset)
	f.count("replica-announced", announced)
}
