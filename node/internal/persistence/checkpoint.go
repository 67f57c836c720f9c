package persistence

import (
	"context"
	"fmt"
	"time"
)

// checkpointPoll is how often a wait for the files looks at them when no job is running.
const checkpointPoll = 2 * time.Millisecond

// A Checkpoint is a moment in the life of the data. The files hold it once a
// restart after a power cut could not bring back an earlier one.
type Checkpoint struct{ snapshots int64 }

// Checkpoint returns the present moment.
func (s *Service) Checkpoint() Checkpoint { return Checkpoint{s.snapshots.Load()} }

// SavedSince reports whether a save, perhaps unfinished, is of a later moment than at.
func (s *Service) SavedSince(at Checkpoint) bool { return s.snapshots.Load() > at.snapshots }

// Persists reports whether a restart could find data. Without save rules it
// still loads a snapshot that was saved by hand.
func (s *Service) Persists() bool {
	cfg := s.engine.Config.Get()
	if cfg.AppendOnly || len(cfg.Save) > 0 {
		return true
	}
	_, err := s.files.fs.Size(cfg.Path(cfg.DBFilename))
	return err == nil
}

// Holds reports whether the files hold a checkpoint, as they do if there are
// none. It syncs the AOF, but starts no save.
func (s *Service) Holds(at Checkpoint) bool {
	s.mu.Lock()
	loaded, saved := s.loaded, s.savedSnapshot > at.snapshots
	s.mu.Unlock()
	switch {
	case !loaded:
		return false
	case s.engine.Config.Get().AppendOnly:
		return !s.aofIncomplete() && s.AOF.Sync() == nil && s.AOF.On() && !s.aofIncomplete()
	}
	return saved || !s.Persists()
}

// Secure returns once the files hold a checkpoint. Without an AOF that takes a save.
func (s *Service) Secure(ctx context.Context, at Checkpoint) error {
	s.mu.Lock()
	saves, rewrites := s.saves.started, s.rewrites.started
	s.mu.Unlock()
	for !s.Holds(at) {
		ended, err := s.promptFiles(at, saves, rewrites)
		if err != nil {
			return err
		}
		var again <-chan time.Time
		if ended == nil {
			again = time.After(checkpointPoll)
		}
		select {
		case <-ended:
		case <-again:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// SecureAOF is Secure for a caller that cannot wait for a save. It does nothing without an AOF.
func (s *Service) SecureAOF(ctx context.Context) error {
	if !s.engine.Config.Get().AppendOnly {
		return nil
	}
	return s.Secure(ctx, s.Checkpoint())
}

// promptFiles asks for the job that Secure needs, unless one has failed since
// that many had started. It returns the end of the running job, if any.
func (s *Service) promptFiles(at Checkpoint, saves, rewrites int) (ended <-chan struct{}, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch aof := s.engine.Config.Get().AppendOnly; {
	case s.closed:
		return nil, errClosed
	case s.job != nil:
		return s.job.done, nil
	case aof && s.rewrites.started > rewrites && s.rewrites.failures > 0 && s.aofIncomplete():
		return nil, fmt.Errorf("cannot rewrite the AOF: %w", s.rewrites.lastFailure)
	case aof && !s.aofIncomplete():
		return nil, s.AOF.Refusal()
	case aof, s.savedSnapshot > at.snapshots: // an incomplete AOF is rewritten unasked
	case s.saves.started > saves && s.saves.failures > 0:
		return nil, fmt.Errorf("cannot save: %w", s.saves.lastFailure)
	default:
		s.saves.scheduled = true
		s.wake()
	}
	return nil, nil
}

// DeferSaves keeps the save rules from starting a save until resume is called.
func (s *Service) DeferSaves() (resume func()) {
	s.deferrals.Add(1)
	return func() { s.deferrals.Add(-1) }
}
