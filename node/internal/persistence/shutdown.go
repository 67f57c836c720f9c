package persistence

import (
	"context"
	"errors"
	"fmt"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

// PrepareShutdown stops writes for good and puts the data on disk as flags say.
// If it fails, writes go on. It must be the last step that can fail.
func (s *Service) PrepareShutdown(flags config.ShutdownFlags) error {
	resume := s.engine.Pause(engine.PauseWrites)
	if s.disk.Hung() != nil {
		defer s.disk.GiveUp()()
	}
	if s.progress.loading.Load() {
		return nil // the files have more than memory does
	}
	err := s.runForeground(context.Background(), interruptOthers, func(ctx context.Context) error {
		s.engine.Exclusively(func() {}) // waits out writes that began before the pause
		err := s.completeAOF(ctx)
		wanted := flags&config.ShutdownSave != 0 || len(s.engine.Config.Get().Save) > 0
		if wanted && flags&config.ShutdownNoSave == 0 {
			if saveErr := s.saveNow(ctx); saveErr != nil {
				err = errors.Join(err, fmt.Errorf("the final save failed: %w", saveErr))
			}
		}
		return err
	})
	if err != nil && flags&config.ShutdownForce == 0 {
		resume()
		return err
	}
	if err != nil {
		s.engine.Log.Warn("stopping by force", "error", err)
	}
	return nil
}

// completeAOF makes sure that the AOF has every acknowledged write. One that the
// disk had no room for was never acknowledged, so it holds up no shutdown.
func (s *Service) completeAOF(ctx context.Context) error {
	_ = s.AOF.Sync() // a failure that matters calls for a rewrite
	if !s.aofIncomplete() {
		return nil
	}
	if err := s.rewrite(ctx); err != nil {
		return fmt.Errorf("the AOF is incomplete and cannot be rewritten: %w", err)
	}
	return nil
}
