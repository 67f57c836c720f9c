package persistence

import (
	"time"

	"github.com/slotd/slotd/node/internal/status/info"
)

// Report writes INFO's section on persistence.
func (s *Service) Report(r *info.Report) {
	s.mu.Lock()
	defer s.mu.Unlock()
	loading, rewriting := s.progress.loading.Load(), s.runsLocked(&s.rewrites)
	r.Bool("loading", loading)
	r.Bool("async_loading", false)
	r.Int64("rdb_changes_since_last_save", s.engine.Changes()-s.savedChanges)
	r.Bool("rdb_bgsave_in_progress", s.runsLocked(&s.saves))
	r.Int64("rdb_last_save_time", s.savedAt.Unix())
	r.Text("rdb_last_bgsave_status", status(s.saves.failures == 0))
	r.Int64("rdb_last_bgsave_time_sec", s.saves.lastSeconds())
	r.Int64("rdb_current_bgsave_time_sec", s.currentSecondsLocked(&s.saves))
	r.Int("rdb_saves", s.saves.started)
	r.Int("rdb_last_load_keys_expired", s.keysExpired)
	r.Int("rdb_last_load_keys_loaded", s.keysLoaded)
	r.Bool("aof_enabled", s.AOF.On())
	r.Bool("aof_rewrite_in_progress", rewriting)
	r.Bool("aof_rewrite_scheduled", s.rewrites.scheduled || s.aofIncomplete() && !rewriting)
	r.Int64("aof_last_rewrite_time_sec", s.rewrites.lastSeconds())
	r.Int64("aof_current_rewrite_time_sec", s.currentSecondsLocked(&s.rewrites))
	r.Text("aof_last_bgrewrite_status", status(s.rewrites.failures == 0))
	r.Int("aof_rewrites", s.rewrites.started)
	r.Int("aof_rewrites_consecutive_failures", s.rewrites.failures)
	r.Text("aof_last_write_status", status(s.AOF.Err() == nil))
	if s.AOF.On() {
		r.Int64("aof_current_size", s.AOF.Size())
		r.Int64("aof_base_size", s.AOF.BaseSize())
		r.Bool("aof_pending_rewrite", s.rewrites.scheduled)
	}
	if p := &s.progress; loading {
		done := p.fraction()
		r.Int64("loading_start_time", p.startedAt.Load().Unix())
		r.Int64("loading_total_bytes", p.totalBytes.Load())
		r.Int64("loading_loaded_bytes", p.readBytes.Load())
		r.Textf("loading_loaded_perc", "%.2f", 100*done)
		r.Int64("loading_eta_seconds", int64(p.elapsed().Seconds()*(1-done)/max(done, 0.001)))
	}
}

func status(ok bool) string {
	if ok {
		return "ok"
	}
	return "err"
}

// lastSeconds is -1 before the first job.
func (t *task) lastSeconds() int64 {
	if t.lastEnded.IsZero() {
		return -1
	}
	return int64(t.lastTook / time.Second)
}

func (s *Service) currentSecondsLocked(t *task) int64 {
	if !s.runsLocked(t) {
		return -1
	}
	return int64(time.Since(s.job.started) / time.Second)
}
