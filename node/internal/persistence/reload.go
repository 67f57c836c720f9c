package persistence

import (
	"context"
	"errors"

	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

var errReloadOnReplica = errors.New("a replica's data must follow its primary, not its files")

// ReloadRDB replaces the data with that of the RDB file, after saving it if
// saveFirst. A failure leaves the data as it was.
func (s *Service) ReloadRDB(saveFirst bool) error {
	return s.whileStill(func(ctx context.Context) error {
		if saveFirst {
			if err := s.saveNow(ctx); err != nil {
				return err
			}
		}
		cfg := s.engine.Config.Get()
		// The journal goes on, and has yet to delete the keys that have expired.
		expired := snapshot.Expired(!s.engine.Journal.Active())
		if _, err := s.loadRDB(ctx, cfg.Path(cfg.DBFilename), expired); err != nil {
			return err
		}
		s.mu.Lock()
		s.savedChanges = s.engine.Changes()
		s.mu.Unlock()
		if !saveFirst && s.AOF.On() {
			s.restartAOF()
		}
		return nil
	})
}

// ReloadAOF replaces the data with that of the AOF. A failure leaves the data as
// it was.
func (s *Service) ReloadAOF() error {
	return s.whileStill(func(ctx context.Context) error {
		e := s.engine
		folder, err := s.files.aofFolder(e.Config.Get())
		if err == nil {
			err = errors.Join(s.completeAOF(ctx), s.AOF.Err())
		}
		if err != nil {
			return err
		}
		if folder.Empty() {
			return errors.New("there is no AOF")
		}
		// No snapshot may see the databases half filled.
		release, err := snapshot.Prevent(ctx, e)
		if err != nil {
			return err
		}
		defer release()
		s.setLoading(true)
		defer s.setLoading(false)

		old := make([]*store.DB, e.Store.Databases())
		var libraries [][]byte
		indexes := e.Indexes()
		s.exclusively(func(c *engine.Call) {
			e.Journal.SetReplicating(true) // keeps the replayed commands out of it
			for index := range old {
				old[index] = c.DetachDB(index)
			}
			libraries, e.Libraries = e.Libraries, nil
			c.LoadIndexes(indexdefs.Catalog{})
		})
		_, err = s.loadAOF(ctx, folder)
		s.exclusively(func(c *engine.Call) {
			for index, db := range old {
				if err == nil {
					db.Release()
				} else {
					c.ReplaceDB(index, db)
					e.Libraries = libraries
				}
			}
			if err != nil {
				c.LoadIndexes(indexes)
			}
			e.Journal.SetReplicating(e.IsReplica())
		})
		return err
	})
}

// whileStill runs work as the job, with no write under way or to come.
func (s *Service) whileStill(work func(context.Context) error) error {
	return s.runForeground(context.Background(), waitForOthers, func(ctx context.Context) error {
		if s.engine.IsReplica() {
			return errReloadOnReplica
		}
		defer s.engine.Pause(engine.PauseWrites)()
		var err error
		s.reloading.Store(true)
		defer s.reloading.Store(false)
		s.engine.Exclusively(func() { err = s.checkReload() })
		if err != nil {
			return err
		}
		return work(ctx)
	})
}

// checkReload refuses a reload that a move of slots could no longer notice.
func (s *Service) checkReload() error {
	if kept, err := s.engine.KeptByFlush(); err != nil || !kept.IsEmpty() {
		return errors.New("a move of slots is committing: try again")
	}
	return nil
}

// Reloading reports whether the data is about to be replaced by that of the files.
func (s *Service) Reloading() bool { return s.reloading.Load() }
