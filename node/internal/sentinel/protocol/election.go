package protocol

import (
	"time"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// votesNeeded returns how many votes elect a leader: a majority of every sentinel
// ever seen, reachable or not, and at least the quorum.
func (w *watch) votesNeeded() int { return max(w.majority(), w.Quorum) }

func (w *watch) majority() int { return (len(w.peers)+1)/2 + 1 }

// considerVoting gives the vote of an epoch to whoever asks first. A leader
// that is at work gives none, as a second failover would undo its own.
func (w *watch) considerVoting(candidate string, epoch int64) {
	m := w.m
	m.adoptEpoch(w, epoch)
	if epoch < m.epoch || epoch <= w.vote.Epoch || w.failover.stage > electing || w.castVote(candidate, epoch) != nil {
		return
	}
	if w.failover.stage == electing {
		w.abort("-failover-abort-not-elected")
	}
	w.triedAt, w.splitVotes = m.now, 0
}

// castVote puts the vote on disk before anyone learns of it. Otherwise a restart
// could grant a second vote in this epoch, and two sentinels could both win.
func (w *watch) castVote(leader string, epoch int64) error {
	previous := w.vote
	w.vote = Vote{Leader: leader, Epoch: epoch}
	if err := w.m.Save(); err != nil {
		w.vote = previous
		return err
	}
	w.event(warning, "+vote-for-leader", "%s %d", leader, epoch)
	return nil
}

// shouldStartElection lets the sentinels stand in order of ID. One that has stood or
// voted leaves the winner twice the failover timeout, unless there was none.
func (w *watch) shouldStartElection() bool {
	m := w.m
	if !w.agreedDown() || m.epoch >= conf.MaxEpoch || m.since(m.saveFailedAt) <= saveRetryPeriod {
		return false
	}
	var turn time.Duration
	for _, peer := range w.peers {
		if peer.reachable() && peer.runID < m.id {
			turn += standingGap
		}
	}
	rest := 2 * w.FailoverTimeout
	if w.splitVotes > 0 {
		rest = min(rest, splitRetry<<min(w.splitVotes-1, 20))
	}
	return m.since(w.agreedDownSince) >= turn && m.since(w.triedAt) >= rest+turn
}

// startElection opens a new epoch, and votes for itself in it.
func (w *watch) startElection() error {
	m := w.m
	m.adoptEpoch(w, m.epoch+1)
	w.primary.event(warning, "+try-failover", "")
	if err := w.castVote(m.id, m.epoch); err != nil {
		return err
	}
	w.failover = failover{stage: electing, epoch: m.epoch, startedAt: m.now, stageAt: m.now}
	w.triedAt = m.now
	for _, replica := range w.replicas {
		replica.infoAskedAt = time.Time{} // so that the offsets are in when the votes are
	}
	return nil
}

// countVotes ends the election as soon as its outcome is known.
func (w *watch) countVotes() {
	m, f := w.m, &w.failover
	votes := map[string]int{m.id: 1}
	answered, awaited, outrun := 1, 0, false
	for _, peer := range w.peers {
		switch vote := peer.opinion.vote; {
		case peer.answeredEpoch == f.epoch:
			answered++
			if vote.Epoch == f.epoch {
				votes[vote.Leader]++
			}
			outrun = outrun || vote.Epoch > f.epoch || vote.Epoch == f.epoch && votes[vote.Leader] >= w.votesNeeded()
		case peer.reachable():
			awaited++
		}
	}
	switch {
	case votes[m.id] >= w.votesNeeded() || f.forced:
		w.splitVotes = 0
		w.primary.event(warning, "+elected-leader", "")
		if m.CrashPoints&CrashAfterElection != 0 {
			m.host.Crash("crash-after-election")
		}
		w.setStage(choosing)
		w.primary.event(warning, "+failover-state-select-slave", "")
	case outrun && awaited == 0, m.since(f.startedAt) > min(m.Timing.Election, w.FailoverTimeout):
		w.splitVotes = 0
		w.abort("-failover-abort-not-elected")
	case awaited == 0 && answered >= w.votesNeeded():
		w.splitVotes++
		w.triedAt = m.now
		w.abort("-failover-abort-not-elected")
	}
}
