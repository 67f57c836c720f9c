package protocol

import (
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// A watch is all that concerns one name: its primary, replicas and peers.
type watch struct {
	m    *Machine
	name string
	conf.Options

	primary         *member
	replicas, peers []*member
	configEpoch     int64
	// primarySince is when the primary last changed, or the watch began.
	primarySince time.Time

	agreedDownSince time.Time // zero unless the primary is objectively down

	vote Vote
	// triedAt is when this sentinel last stood, or voted for another.
	triedAt time.Time
	// splitVotes counts the elections in a row that nobody won.
	splitVotes int
	failover   failover
}

func (m *Machine) addWatch(p conf.Primary) *watch {
	w := &watch{m: m, name: p.Name, Options: p.Options, configEpoch: p.ConfigEpoch, vote: Vote{Epoch: p.VoteEpoch}, primarySince: m.now}
	w.primary = w.newMember(primaryKind, p.Addr)
	for _, addr := range p.Replicas {
		w.replicas = append(w.replicas, w.newMember(replicaKind, addr))
	}
	for _, peer := range p.Peers {
		w.addPeer(peer)
	}
	m.watches, m.byName[w.name] = append(m.watches, w), w
	return w
}

func (w *watch) announceMonitoring() { w.primary.event(warning, "+monitor", " quorum %d", w.Quorum) }

func (w *watch) addPeer(p conf.Peer) *member {
	peer := w.newMember(peerKind, p.Addr)
	peer.runID, peer.helloReceivedAt = p.ID, w.m.now
	w.peers = append(w.peers, peer)
	return peer
}

func (w *watch) members() []*member { return slices.Concat([]*member{w.primary}, w.replicas, w.peers) }

// current returns the server that clients are sent to. It changes as soon as a
// replica has been promoted, while the others are still being repointed.
func (w *watch) current() *member {
	if w.failover.stage == repointing {
		return w.failover.chosen
	}
	return w.primary
}

func (w *watch) state() conf.Primary {
	p := conf.Primary{Name: w.name, Addr: w.current().savedAddr(), Options: w.Options, ConfigEpoch: w.configEpoch, VoteEpoch: w.vote.Epoch}
	for _, replica := range w.replicas {
		if replica == w.current() {
			replica = w.primary
		}
		p.Replicas = append(p.Replicas, replica.savedAddr())
	}
	for _, peer := range w.peers {
		p.Peers = append(p.Peers, conf.Peer{ID: peer.runID, Addr: peer.savedAddr()})
	}
	return p
}

// step follows every input, so that no stage of a failover waits for a tick.
func (w *watch) step() {
	members := w.members()
	if !w.m.tilted() {
		for _, each := range members {
			each.checkDown()
		}
		w.countAgreement()
		w.advanceFailover()
		w.askPeers()
	}
	for _, each := range members {
		each.sendPeriodic()
	}
}

// switchTo makes next the primary, and the old one a replica. Links stay open.
func (w *watch) switchTo(next *member) {
	old := w.primary
	w.event(warning, "+switch-master", "%s %s %s", w.name, old.spacedAddr(), next.spacedAddr())
	w.endFailover()
	w.replicas = append(slices.DeleteFunc(w.replicas, func(r *member) bool { return r == next }), old)
	if len(w.replicas) > conf.MaxReplicas {
		w.replicas[0].disconnect()
		w.replicas = w.replicas[1:]
	}
	w.primary, w.m.unsaved = next, true
	next.setKind(primaryKind)
	old.setKind(replicaKind)
	w.resetPrimaryState()
	for _, replica := range w.replicas {
		replica.event(notice, "+slave", "")
	}
}

// resetPrimaryState forgets what was believed of the last primary.
func (w *watch) resetPrimaryState() {
	w.primarySince, w.agreedDownSince, w.triedAt, w.splitVotes = w.m.now, time.Time{}, time.Time{}, 0
	for _, peer := range w.peers {
		peer.opinion = opinion{}
	}
}
