package replication

import (
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const maintenancePeriod = 250 * time.Millisecond

// maintain does what depends on the passing of time, until the service closes.
func (s *Service) maintain() {
	w := s.engine.NewWorker()
	defer w.Close()
	ticker := time.NewTicker(maintenancePeriod)
	defer ticker.Stop()
	pingedAt := time.Now()
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-ticker.C:
		}
		var backlogExpired bool
		s.locked(func() {
			for _, r := range slices.Concat(s.replicas, s.followers) {
				r.superviseLocked()
			}
			s.restrictLocked()
			backlogExpired = s.backlogExpiredLocked()
		})
		if backlogExpired {
			w.Do(spec.Exclusive, s.dropBacklog)
		}
		s.StampClaim(w)
		if time.Since(pingedAt) >= s.config().ReplPingReplicaPeriod-maintenancePeriod/2 {
			pingedAt = time.Now()
			w.Do(0, s.ping)
		}
	}
}

// ping lets the replicas tell an idle primary from a dead one.
func (s *Service) ping(*engine.Call) {
	s.locked(func() { s.tellReplicasLocked(journal.Ping) })
	s.flush()
}

// superviseLocked drops a replica that is silent or too far behind. The journal
// has already let go of one over the hard limit, but its feed may be stuck in a write.
func (r *replica) superviseLocked() {
	cfg := r.config()
	silence := time.Since(time.UnixMilli(r.heardAt.Load()))
	if r.state == replicaOnline && r.request.Partial && silence > cfg.ReplTimeout+ackPeriod/2 {
		r.drop(fmt.Errorf("it has been silent for %v (repl-timeout)", cfg.ReplTimeout))
	}
	if r.reader == nil {
		return
	}
	behind := int64(r.journal.End() - r.reader.Position())
	r.client.OutputBytes.Store(behind)
	limit := cfg.ClientOutputBufferLimit.Replica
	if limit.Soft > 0 {
		limit.Soft = max(limit.Soft, cfg.ReplBacklogSize)
	}
	if limit.Hard > 0 && behind > r.hardLimit() || r.softClock.RunsOut(limit, behind) {
		r.drop(journal.ErrTooSlow)
	}
}

// backlogExpiredLocked is never true of a replica, which may yet be promoted.
func (s *Service) backlogExpiredLocked() bool {
	ttl := s.config().ReplBacklogTTL
	unwanted := ttl > 0 && time.Since(s.aloneSince) > ttl
	if s.history.forFollowers && !s.history.shared {
		_, held := s.journal.EmptyAt()
		unwanted = unwanted || !held
	}
	expired := s.history.tracked && s.link == nil && !s.rule.Governed && len(s.replicas)+len(s.followers) == 0 && unwanted
	return expired && (s.shard == nil || !s.shard.HasMembers())
}

func (s *Service) dropBacklog(*engine.Call) {
	s.locked(func() {
		if s.backlogExpiredLocked() {
			// The writes to come are not counted, so a file that names this
			// offset must compare as older than any copy that is made later.
			if !s.history.timeline.IsZero() {
				s.journal.Append(journal.NoDB, []byte(journal.Ping))
			}
			s.startHistoryLocked(newHistory())
			s.log.Info("dropped the backlog, as no replica has come for it")
		}
	})
	s.recordHistory()
}

func (s *Service) applySettings() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sizeBacklogLocked()
	timed := s.config().AOFTimestampEnabled
	s.journal.KeepTime(timed && s.config().AppendOnly, timed && s.shard != nil)
	for _, r := range slices.Concat(s.replicas, s.followers) {
		if r.reader != nil {
			r.reader.SetLimit(s.hardLimit())
		}
	}
	s.restrictLocked()
}
