package persistence

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// Why a save or a rewrite did not start.
var (
	ErrSaving    = errors.New("a background save is running")
	ErrRewriting = errors.New("an AOF rewrite is running")
)

// Save writes a snapshot and returns when it is on disk.
func (s *Service) Save() error {
	s.mu.Lock()
	saving := s.runsLocked(&s.saves)
	s.mu.Unlock()
	if saving {
		return ErrSaving
	}
	return s.runForeground(context.Background(), waitForOthers, s.saveNow)
}

// StartSave writes a snapshot in the background. The channel is closed once its
// instant is fixed, or it has failed.
func (s *Service) StartSave() (begun <-chan struct{}, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return nil, errClosed
	case s.runsLocked(&s.rewrites):
		return nil, ErrRewriting
	case s.job != nil:
		return nil, ErrSaving
	}
	signal := make(chan struct{})
	s.startSaveLocked("asked for", sync.OnceFunc(func() { close(signal) }))
	return signal, nil
}

// ScheduleSave has a snapshot written as soon as the files are free.
func (s *Service) ScheduleSave() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.runsLocked(&s.saves) {
		return ErrSaving
	}
	s.saves.scheduled = true
	s.wake()
	return nil
}

// CancelSave abandons the background save, and reports whether one ran or was only scheduled.
func (s *Service) CancelSave() (running, scheduled bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if running = s.runsLocked(&s.saves); running {
		s.job.cancel()
	}
	scheduled, s.saves.scheduled = s.saves.scheduled, false
	return running, scheduled
}

// LastSave returns when the last snapshot was complete, or the node started.
func (s *Service) LastSave() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.savedAt
}

func (s *Service) startSaveLocked(reason string, begun func()) {
	s.startLocked(&s.saves, reason, func(ctx context.Context) error {
		defer begun()
		return s.save(ctx, begun)
	})
}

func (s *Service) saveNow(ctx context.Context) error {
	s.mu.Lock()
	s.saves.started++
	s.mu.Unlock()
	started := time.Now()
	if err := s.save(ctx, func() {}); err != nil {
		s.engine.Log.Error("save failed", "error", err)
		return err
	}
	s.engine.Log.Info("save done", "took", time.Since(started).Round(time.Millisecond), "redis", "DB saved on disk")
	return nil
}

func (s *Service) save(ctx context.Context, begun func()) error {
	path, temp, err := s.files.lockRDB(s.engine.Config.Get())
	if err != nil {
		return err
	}
	var changes, number int64
	err = vfs.ReplaceFile(s.files.fs, path, temp, func(w io.Writer) error {
		data, err := snapshot.Take(ctx, s.engine, func(aux snapshot.Aux) {
			changes, number = s.engine.Changes(), s.snapshots.Add(1)
			s.origin.Describe(aux)
		})
		if err != nil {
			return err
		}
		defer data.Close()
		begun()
		return data.WriteRDB(ctx, w)
	})
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.savedAt, s.savedChanges, s.savedSnapshot, s.saves.failures = time.Now(), changes, number, 0
	return nil
}
