package persistence

import (
	"context"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/config"
)

const (
	checkInterval = 250 * time.Millisecond
	// A job that may end a refusal of writes is retried after minRetryDelay, or
	// later if that keeps failed attempts to a fifth of the time.
	minRetryDelay = time.Second
	retryRatio    = 4
	// Any other waits twice as long after each failure, up to about an hour, as
	// each failed rewrite leaves one more incremental file.
	maxRetryDoublings = 12
)

// Run starts saves and rewrites when they are due, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-s.due:
		}
		s.startWhatIsDue()
	}
}

func (s *Service) wake() { doorbell.Ring(s.due) }

func (s *Service) startWhatIsDue() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refreshLocked()
	if s.job != nil || s.closed || !s.loaded {
		return
	}
	switch cfg := s.engine.Config.Get(); {
	case s.rewrites.scheduled:
		s.startLocked(&s.rewrites, "scheduled", s.rewrite)
	case s.aofIncomplete() && s.rewrites.rested(0):
		s.startLocked(&s.rewrites, "the AOF is incomplete", s.rewrite)
	case s.saves.scheduled:
		s.startSaveLocked("scheduled", func() {})
	case s.saves.failures > 0 && len(cfg.Save) > 0 && s.saves.rested(0):
		s.startSaveLocked("the last one failed", func() {})
	case s.saves.failures == 0 && s.deferrals.Load() == 0 && s.saveRuleAppliesLocked(cfg):
		s.startSaveLocked("a save rule applies", func() {})
	case s.aofOutgrown(cfg) && s.rewrites.rested(min(s.rewrites.failures, maxRetryDoublings)):
		s.startLocked(&s.rewrites, "the AOF has grown", s.rewrite)
	}
}

// rested reports whether enough time has passed since the last failure, if any.
func (t *task) rested(doublings int) bool {
	return t.failures == 0 || time.Since(t.lastEnded) >= max(minRetryDelay<<doublings, retryRatio*t.lastTook)
}

func (s *Service) saveRuleAppliesLocked(cfg *config.Config) bool {
	for _, rule := range cfg.Save {
		if s.engine.Changes()-s.savedChanges >= rule.Changes && time.Since(s.savedAt) >= rule.After {
			return true
		}
	}
	return false
}

func (s *Service) aofOutgrown(cfg *config.Config) bool {
	size, base := s.AOF.Size(), max(s.AOF.BaseSize(), 1)
	return s.AOF.On() && cfg.AutoAOFRewritePercentage > 0 && size > cfg.AutoAOFRewriteMinSize &&
		size*100/base-100 >= int64(cfg.AutoAOFRewritePercentage)
}
