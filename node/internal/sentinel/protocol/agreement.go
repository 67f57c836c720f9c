package protocol

import (
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// NoCandidate stands for an ID in a question that seeks no vote, and in an answer that gives none.
const NoCandidate = "*"

// Vote is a sentinel's latest vote. A restart keeps its Epoch and forgets its Leader.
type Vote struct {
	Leader string
	Epoch  int64
}

// An opinion is what a peer has said of the primary.
type opinion struct {
	asking              bool // a question is unanswered
	askedAt, answeredAt time.Time
	seesDown            bool
	vote                Vote
	// askedEpoch and answeredEpoch are the last elections in which it was asked for its vote, and replied.
	askedEpoch, answeredEpoch int64
}

func (w *watch) agreedDown() bool { return !w.agreedDownSince.IsZero() }

// countAgreement decides whether the primary is objectively down.
func (w *watch) countAgreement() {
	m, agreeing := w.m, 1
	for _, peer := range w.peers {
		// What a peer said of an earlier outage does not count for this one.
		if !w.primary.down() || m.since(peer.answeredAt) > 5*max(m.Timing.Ask, TickPeriod) {
			peer.seesDown = false
		}
		if peer.seesDown {
			agreeing++
		}
	}
	switch down := w.primary.down() && agreeing >= w.Quorum; {
	case down && !w.agreedDown():
		w.agreedDownSince = m.now
		w.primary.event(warning, "+odown", " #quorum %d/%d", agreeing, w.Quorum)
	case !down && w.agreedDown():
		w.agreedDownSince = time.Time{}
		w.primary.event(warning, "-odown", "")
	}
}

// askPeers asks whether they too see the primary down and, in an election, for their votes.
func (w *watch) askPeers() {
	if !w.primary.down() {
		return
	}
	m, period := w.m, w.m.Timing.Ask
	if !w.agreedDown() && m.since(w.primary.downSince) < eagerSpell {
		period = TickPeriod / 2
	}
	for _, peer := range w.peers {
		unasked := w.failover.stage == electing && peer.askedEpoch != w.failover.epoch
		if peer.commands.up && len(peer.commands.awaited) < maxAwaited && (unasked || !peer.asking && m.since(peer.askedAt) >= period) {
			w.ask(peer)
		}
	}
}

func (w *watch) ask(peer *member) {
	m, subject := w.m, w.primary
	epoch, candidate := m.epoch, NoCandidate
	if w.failover.stage == electing {
		epoch, candidate = w.failover.epoch, m.id
		peer.askedEpoch = epoch
	}
	peer.asking, peer.askedAt = true, m.now
	addr := subject.shownAddr()
	peer.commands.send(func(reply resp.Value) {
		peer.asking = false
		parts := reply.Elements
		if len(parts) != 3 || parts[0].Kind != resp.Integer || parts[1].Kind != resp.Bulk || parts[2].Kind != resp.Integer {
			peer.commands.logFailure("a sentinel does not answer whether the primary is down", reply.Err())
			return
		}
		if subject != w.primary || peer.addrTakenOver {
			return
		}
		peer.answeredAt, peer.seesDown = m.now, parts[0].Int == 1
		if conf.IsID(parts[1].Text) {
			peer.opinion.vote = Vote{Leader: parts[1].Text, Epoch: parts[2].Int}
		}
		if candidate != NoCandidate {
			peer.answeredEpoch = epoch
		}
	}, "SENTINEL", "is-master-down-by-addr", addr.Host, strconv.Itoa(addr.Port), strconv.FormatInt(epoch, 10), candidate)
}

// Answer is the other end of the question. It says whether the primary at addr
// is down and, to a candidate, who has this sentinel's vote.
func (m *Machine) Answer(addr conf.Addr, epoch int64, candidate string) (down bool, vote Vote) {
	m.readClock()
	for _, w := range m.watches {
		if !w.primary.isAt(addr) {
			continue
		}
		if !m.tilted() {
			w.primary.checkDown()
			down = w.primary.down()
		}
		if conf.IsID(candidate) && epoch <= conf.MaxEpoch {
			w.considerVoting(candidate, epoch)
			vote = w.vote
		}
		w.step()
		break
	}
	m.saveChanges()
	return down, vote
}
