package replication

import (
	"context"
	"slices"
	"sync"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// PauseWrites holds up writes, and stops the pings too, so that a primary's
// offset stays as returned until resume is called. It closes the gate.
func (s *Service) PauseWrites() (offset int64, resume func()) {
	s.exclusively(func(c *engine.Call) {
		resume = s.pause(c)
		offset = int64(s.journal.End())
	})
	return offset, resume
}

// pause is PauseWrites in an Exclusive call. resume must be called without the lock.
func (s *Service) pause(c *engine.Call) (resume func()) {
	c.JournalNow()
	resumeWrites := s.engine.Pause(engine.PauseWrites)
	s.locked(func() {
		if s.leadsLocked() && len(s.followers) > 0 {
			s.journal.Seal()
		}
		s.requestAcksLocked()
		s.pauses++
	})
	s.flush()
	return sync.OnceFunc(func() {
		s.locked(func() { s.pauses-- })
		resumeWrites()
	})
}

// Drain prepares a primary to stop: it pauses writes, and waits for its replicas
// and followers to acknowledge them all, or for ctx to end. It closes the gate.
func (s *Service) Drain(ctx context.Context) (resume func()) {
	var needless bool
	s.locked(func() { needless = s.link != nil || len(s.replicas)+len(s.followers) == 0 })
	if needless {
		return func() {}
	}
	offset, resume := s.PauseWrites()
	lags := func(r *replica) bool {
		// Redis leaves the request itself out of its answer.
		written := journal.Position(offset)
		if written == s.askedAt+journal.Position(len(journal.GetAck)) {
			written = s.askedAt
		}
		return r.request.Partial && !r.SnapshotOnly && r.applied < written
	}
	if s.await(ctx, func() bool { return !slices.ContainsFunc(slices.Concat(s.replicas, s.followers), lags) }) != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, r := range s.replicas {
			if lags(r) {
				s.log.Warn("a replica has not caught up", "replica", r.Addr.String(), "bytes_behind", offset-int64(max(r.applied, 0)))
			}
		}
	}
	return resume
}
