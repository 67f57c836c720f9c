package protocol

import (
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

type stage uint8

const (
	idle stage = iota
	electing
	choosing
	ordering  // the chosen replica has yet to be told
	promoting // it has been told, and has yet to report as a primary
	repointing
)

// stageNames are the protocol's.
var stageNames = [...]string{"none", "wait_start", "select_slave", "send_slaveof_noone", "wait_promotion", "reconf_slaves"}

// A failover is this sentinel's attempt to replace the primary.
type failover struct {
	stage              stage
	epoch              int64
	forced             bool // by an operator, so without votes
	coordinated        bool // the primary hands over
	startedAt, stageAt time.Time
	chosen             *member
}

// repointStage is how far a replica has got in following the chosen one.
type repointStage uint8

const (
	untold repointStage = iota
	told
	syncing
	repointed
)

var repointFlags = [...]string{told: "reconf_sent", syncing: "reconf_inprog", repointed: "reconf_done"}

func (w *watch) setStage(next stage) { w.failover.stage, w.failover.stageAt = next, w.m.now }

func (w *watch) abort(event string) {
	w.primary.event(warning, event, "")
	w.endFailover()
}

func (w *watch) endFailover() {
	w.failover = failover{}
	for _, replica := range w.replicas {
		replica.repoint = untold
	}
}

// advanceFailover goes through as many stages as are ready.
func (w *watch) advanceFailover() {
	f := &w.failover
	if f.stage == idle && (!w.shouldStartElection() || w.startElection() != nil) {
		return
	}
	if f.stage == electing {
		w.countVotes()
	}
	if f.stage == choosing && w.haveFreshOffsets() {
		w.choose()
	}
	if f.stage == ordering && w.orderPromotion() {
		f.chosen.event(notice, "+failover-state-wait-promotion", "")
		f.chosen.report.at = time.Time{} // only a report that follows the order confirms it
		w.setStage(promoting)
	}
	if f.stage == promoting && f.chosen.report.role == primaryKind && !f.chosen.report.at.IsZero() {
		w.announcePromotion()
	}
	if (f.stage == ordering || f.stage == promoting) && w.m.since(f.stageAt) > w.FailoverTimeout {
		w.abort("-failover-abort-slave-timeout")
	}
	if f.stage == repointing {
		w.repointReplicas()
	}
}

// orderPromotion reports whether the order could be sent.
func (w *watch) orderPromotion() bool {
	f, l := w.failover, &w.primary.commands
	if !f.coordinated {
		return f.chosen.sendReplicaOf(nil)
	}
	if !l.up || len(l.awaited) >= maxAwaited {
		return false
	}
	// The primary holds writes for no longer than it could be down for, and gives up before this sentinel does.
	timeout := max(min(w.DownAfter, w.FailoverTimeout/2).Milliseconds(), 1)
	l.send(func(reply resp.Value) {
		if l.logFailure("a primary refuses to hand over", reply.Err()); reply.Err() != nil && w.failover.epoch == f.epoch {
			w.abort("-failover-abort-refused")
		}
		f.chosen.askInfo()
	}, "FAILOVER", "TO", f.chosen.addr.Host, strconv.Itoa(f.chosen.addr.Port), "TIMEOUT", strconv.FormatInt(timeout, 10))
	return true
}

func (w *watch) choose() {
	chosen := w.bestReplica()
	if chosen == nil {
		w.abort("-failover-abort-no-good-slave")
		return
	}
	w.failover.chosen = chosen
	chosen.event(warning, "+selected-slave", "")
	w.setStage(ordering)
	chosen.event(notice, "+failover-state-send-slaveof-noone", "")
}

// announcePromotion is the point of no return: from here on, hellos name the new primary.
func (w *watch) announcePromotion() {
	m, chosen := w.m, w.failover.chosen
	w.configEpoch = w.failover.epoch
	w.setStage(repointing)
	if w.failover.coordinated {
		chosen.sendReplicaOf(nil) // for its file and its clients
	}
	_ = m.Save() // the promotion has happened, so the others must hear of it in any case
	chosen.event(warning, "+promoted-slave", "")
	if m.CrashPoints&CrashAfterPromotion != 0 {
		m.host.Crash("crash-after-promotion")
	}
	w.primary.event(warning, "+failover-state-reconf-slaves", "")
	w.reconfigureClients("leader", chosen)
	w.scheduleHellos()
}

// repointReplicas keeps at most ParallelSyncs of them syncing at once.
func (w *watch) repointReplicas() {
	chosen := w.failover.chosen
	var waiting []*member
	busy := 0
	for _, replica := range w.replicas {
		replica.trackRepointing(chosen)
		switch {
		case replica == chosen || replica.repoint == repointed || replica.down():
		case replica.repoint == untold:
			waiting = append(waiting, replica)
		default:
			busy++
		}
	}
	switch {
	case chosen.down(): // ending lets it be replaced in turn
	case busy == 0 && len(waiting) == 0:
	case w.m.since(w.failover.stageAt) > w.FailoverTimeout:
		w.primary.event(warning, "+failover-end-for-timeout", "")
		for _, replica := range waiting {
			if replica.sendReplicaOf(chosen) {
				replica.event(notice, "+slave-reconf-sent-be", "")
			}
		}
	default:
		for _, replica := range waiting {
			if busy < w.ParallelSyncs && replica.sendReplicaOf(chosen) {
				busy++
				replica.repoint = told
				replica.event(notice, "+slave-reconf-sent", "")
			}
		}
		return
	}
	w.finishFailover()
}

func (e *member) trackRepointing(chosen *member) {
	if e.repoint == told && e.follows(chosen) {
		e.repoint = syncing
		e.event(notice, "+slave-reconf-inprog", "")
	}
	switch {
	case e.repoint == syncing && e.report.linkUp:
		e.repoint = repointed
		e.event(notice, "+slave-reconf-done", "")
	case e.repoint == told && e.w.m.since(e.replicaOfSentAt) > e.w.m.Timing.Repoint:
		e.repoint = repointed // it is corrected later, like any replica that is astray
		e.event(notice, "-slave-reconf-sent-timeout", "")
	}
}

func (w *watch) finishFailover() {
	old, chosen := w.primary, w.failover.chosen
	// Every write that a living old primary takes from now on will be lost.
	demote := old.reachable() && chosen.reachable()
	old.event(warning, "+failover-end", "")
	w.switchTo(chosen)
	if demote && old.sendReplicaOf(chosen) {
		old.event(notice, "+convert-to-slave", "")
	}
}
