package protocol

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// HelloChannel is where sentinels announce themselves.
const HelloChannel = "__sentinel__:hello"

// A hello says who a sentinel is, and where it believes a primary to be.
type hello struct {
	from        conf.Peer
	epoch       int64
	name        string
	primary     conf.Addr
	configEpoch int64
}

// sendHello sends a hello through a server, or straight to a peer.
func (e *member) sendHello() {
	m, w := e.w.m, e.w
	primary := w.current().shownAddr()
	e.helloSentAt = m.now
	e.commands.send(nil, "PUBLISH", HelloChannel, fmt.Sprintf("%s,%d,%s,%d,%s,%s,%d,%d",
		cmp.Or(m.globals.AnnounceIP, e.commands.localIP), cmp.Or(m.globals.AnnouncePort, m.self.Port), m.id, m.epoch,
		w.name, primary.Host, primary.Port, w.configEpoch))
}

// scheduleHellos has the news go out before the step ends.
func (w *watch) scheduleHellos() {
	for _, e := range w.members() {
		e.helloSentAt = time.Time{}
	}
}

func (m *Machine) parseHello(text string) (h hello, err error) {
	parts := strings.SplitN(text, ",", 9)
	if len(parts) != 8 || !conf.IsID(parts[2]) {
		return h, errMalformedHello
	}
	var errs [4]error
	h.from.ID, h.name = parts[2], parts[4]
	h.from.Addr, errs[0] = m.globals.ParseAddr(parts[0], parts[1])
	h.epoch, errs[1] = conf.ParseEpoch(parts[3])
	h.primary, errs[2] = m.globals.ParseAddr(parts[5], parts[6])
	h.configEpoch, errs[3] = conf.ParseEpoch(parts[7])
	return h, cmp.Or(errs[:]...)
}

// ReceiveHello takes a hello that a peer has sent straight to this sentinel.
func (m *Machine) ReceiveHello(text string) {
	m.readClock()
	if w := m.processHello(text); w != nil {
		w.step()
	}
	m.saveChanges()
}

// processHello returns the watch that the hello concerns, if it was of use.
func (m *Machine) processHello(text string) *watch {
	h, err := m.parseHello(text)
	w := m.byName[h.name]
	if w == nil || h.from.ID == m.id {
		return nil
	}
	if err != nil {
		w.primary.hellos.logFailure("ignoring a hello", err)
		return nil
	}
	if !m.canCompare(h.from.Addr) || !m.canCompare(h.primary) {
		return nil
	}
	peer := w.discoverPeer(h.from)
	if peer == nil {
		return nil
	}
	peer.helloReceivedAt = m.now
	m.adoptEpoch(w, max(h.epoch, h.configEpoch))
	if h.configEpoch > w.configEpoch {
		w.adoptPrimary(h, peer)
	}
	return w
}

// discoverPeer returns the peer that a hello comes from, or nil if there is no room for it.
// A newcomer at a known address replaces the peer that was there. One that has
// moved replaces only itself, or the majority would shrink.
func (w *watch) discoverPeer(from conf.Peer) *member {
	known := slices.IndexFunc(w.peers, func(p *member) bool { return p.runID == from.ID })
	replaced, moved := known, known >= 0
	switch {
	case moved && w.peers[known].isAt(from.Addr):
		return w.peers[known]
	case moved:
		w.primary.event(notice, "+sentinel-address-switch", " ip %s port %d for %s", from.Addr.Host, from.Addr.Port, from.ID)
	default:
		if replaced = slices.IndexFunc(w.peers, func(p *member) bool { return p.isAt(from.Addr) }); replaced >= 0 {
			w.peers[replaced].event(notice, "+sentinel-invalid-addr", "")
		}
	}
	if replaced >= 0 {
		w.peers[replaced].disconnect()
		w.peers = slices.Delete(w.peers, replaced, replaced+1)
	}
	if len(w.peers) == conf.MaxPeers {
		w.primary.hellos.logFailure("ignoring a hello", errTooManyPeers)
		return nil
	}
	peer := w.addPeer(from)
	peer.ip, w.m.unsaved = w.m.lookUp(from.Addr.Host), true
	if !moved {
		peer.event(notice, "+sentinel", "")
	}
	return peer
}

// adoptPrimary accepts the outcome of a later failover than any that this sentinel knew of.
func (w *watch) adoptPrimary(h hello, from *member) {
	w.configEpoch, w.m.unsaved = h.configEpoch, true
	if w.primary.isAt(h.primary) {
		if w.failover.epoch <= h.configEpoch {
			w.endFailover()
		}
		return
	}
	next := memberAt(w.replicas, h.primary)
	if next == nil {
		next = w.newMember(replicaKind, h.primary)
		next.ip = w.m.lookUp(h.primary.Host)
	}
	from.event(warning, "+config-update-from", "")
	w.reconfigureClients("observer", next)
	w.switchTo(next)
}
