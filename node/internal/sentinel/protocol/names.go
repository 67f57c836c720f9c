package protocol

import (
	"maps"
	"net/netip"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

const (
	maxNames = 1 << 16
	// A name is looked up again when it is used after nameFreshFor, and
	// forgotten when it has not been used for nameKeptFor.
	nameFreshFor = 10 * time.Second
	nameKeptFor  = 5 * time.Minute
)

// A resolution is what is known of a host name.
type resolution struct {
	ip       string // empty if it has never resolved
	askedAt  time.Time
	asking   bool
	answered bool
}

// lookUp returns the IP address that a host is known to have, or "".
func (m *Machine) lookUp(host string) string {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.Unmap().String()
	}
	if r := m.resolve(host, nameFreshFor); r != nil {
		return r.ip
	}
	return ""
}

func (m *Machine) resolve(name string, freshFor time.Duration) *resolution {
	r := m.names[name]
	if !m.globals.ResolveHostnames || r == nil && (len(m.names) == maxNames || !config.IsHost(name)) {
		return nil
	}
	if r == nil {
		r = &resolution{}
		m.names[name] = r
	}
	if !r.asking && m.since(r.askedAt) >= freshFor {
		r.asking, r.askedAt = true, m.now
		m.host.Resolve(name)
	}
	return r
}

// canCompare reports whether an address can be told from the known ones yet.
// Until it can, it must not be taken for a new member.
func (m *Machine) canCompare(addr conf.Addr) bool {
	return m.lookUp(addr.Host) != "" || m.names[addr.Host] != nil && m.names[addr.Host].answered
}

// Resolved ends a Resolve. ip is empty if the name does not resolve, which keeps the last address.
func (m *Machine) Resolved(name, ip string) {
	r := m.names[name]
	if r == nil {
		return
	}
	first := !r.answered
	r.asking, r.answered = false, true
	if !first && (ip == "" || ip == r.ip) {
		return
	}
	r.ip = ip
	for _, w := range m.watches {
		if first {
			w.primary.infoAskedAt = time.Time{} // its last report may have listed this name
		}
		for _, e := range w.members() {
			if e.addr.Host == name && !e.commands.up && ip != "" {
				e.ip = ip
			}
		}
	}
}

// resolveAgain keeps the address of a member current while it cannot be reached.
func (e *member) resolveAgain() {
	if conf.IsIP(e.addr.Host) {
		return
	}
	if r := e.w.m.resolve(e.addr.Host, e.w.m.Timing.Ping); r != nil && e.ip == "" {
		e.ip = r.ip
	}
}

// connectedAt notes which of a name's addresses answers.
func (e *member) connectedAt(ip string) {
	if !conf.IsIP(e.addr.Host) {
		e.ip = ip
	}
}

func (m *Machine) forgetUnusedNames() {
	maps.DeleteFunc(m.names, func(_ string, r *resolution) bool { return !r.asking && m.since(r.askedAt) > nameKeptFor })
}

// isAt compares by name or by IP address.
func (e *member) isAt(addr conf.Addr) bool {
	return addr.Port == e.addr.Port && (strings.EqualFold(addr.Host, e.addr.Host) || e.ip != "" && e.ip == e.w.m.lookUp(addr.Host))
}

func memberAt(members []*member, addr conf.Addr) *member {
	for _, e := range members {
		if e.isAt(addr) {
			return e
		}
	}
	return nil
}
