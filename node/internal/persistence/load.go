package persistence

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence/aof"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// Load reads the AOF if that is on and exists, and otherwise the RDB file if
// there is one. Then it lets clients in. An error leaves the files as they were.
func (s *Service) Load(ctx context.Context, origin Origin) error {
	s.origin = origin
	return s.runForeground(ctx, waitForOthers, func(ctx context.Context) (err error) {
		if err = s.load(ctx); err == nil {
			s.engine.Exclusively(func() { err = s.open() })
		}
		return err
	})
}

// StartedFromAOF reports whether Load has read an AOF.
func (s *Service) StartedFromAOF() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.fromAOF
}

func (s *Service) open() error {
	s.mu.Lock()
	s.loaded, s.savedAt, s.savedChanges = true, time.Now(), s.engine.Changes()
	s.mu.Unlock()
	s.setLoading(false)
	// CONFIG SET is allowed while loading, and takes effect now.
	return s.configure(nil, s.engine.Config.Get())
}

func (s *Service) load(ctx context.Context) error {
	cfg := s.engine.Config.Get()
	s.warnIfUnwritable(cfg)
	if len(cfg.Save) > 0 {
		// A folder that cannot be written to is a matter for the first save.
		if _, temp, err := s.files.lockRDB(cfg); errors.Is(err, vfs.ErrLocked) {
			return err
		} else if err == nil {
			_ = s.files.fs.Remove(temp) // what a crash during a save leaves
		}
	}
	if !cfg.AppendOnly {
		s.warnOfIgnoredAOF(cfg)
		return s.startFromRDB(ctx, cfg)
	}
	folder, err := s.files.aofFolder(cfg)
	if err != nil {
		return err
	}
	if !folder.Empty() {
		return s.startFromAOF(ctx, folder)
	}
	if err := s.startFromRDB(ctx, cfg); err != nil {
		return err
	}
	s.AOF.Restart()
	if err := s.rewrite(ctx); err != nil {
		return fmt.Errorf("cannot create the AOF: %w", err)
	}
	return nil
}

func (s *Service) warnOfIgnoredAOF(cfg *config.Config) {
	dir := cfg.Path(cfg.AppendDirname)
	if folder, err := aof.OpenFolder(s.files.fs, dir, cfg.AppendFilename); err == nil && !folder.Empty() {
		s.engine.Log.Warn("there is an AOF, which is not loaded because appendonly is no", "file", folder.Paths()[0])
	}
}

func (s *Service) startFromRDB(ctx context.Context, cfg *config.Config) error {
	expired := snapshot.DropExpired
	if cfg.ReplicaOf != (config.HostPort{}) {
		expired = snapshot.KeepExpired
	}
	aux, err := s.loadRDB(ctx, cfg.Path(cfg.DBFilename), expired)
	if errors.Is(err, fs.ErrNotExist) {
		aux, err = snapshot.Aux{}, nil
	}
	if err == nil {
		s.engine.Exclusively(func() { s.origin.Restore(aux) })
	}
	return err
}

func (s *Service) startFromAOF(ctx context.Context, folder *aof.Folder) error {
	aux, err := s.loadAOF(ctx, folder)
	if err != nil {
		return err
	}
	s.engine.Exclusively(func() {
		s.engine.ResetStatsLocked() // the replayed commands are no client's
		s.origin.Restore(aux)
	})
	if err := s.AOF.Resume(folder); err != nil {
		return fmt.Errorf("cannot append to the AOF: %w", err)
	}
	s.mu.Lock()
	s.fromAOF = true
	s.mu.Unlock()
	// What comes next must not pass for the history that the files ended in.
	s.engine.Exclusively(func() { s.markOrigin(len(aux) > 0) })
	return nil
}

// loadRDB replaces the data with that of a file, if the whole file is good.
func (s *Service) loadRDB(ctx context.Context, path string, expired snapshot.Expired) (snapshot.Aux, error) {
	content, err := vfs.OpenContent(s.files.fs, path)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	s.progress.start(content.Size())
	r, err := rdb.NewReader(s.progress.watch(ctx, s.engine.Log, path, content))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	data, err := s.install(r, expired)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	s.engine.Log.Info("loaded the snapshot", "file", path, "version", r.Version(),
		"keys", data.Keys, "expired", data.ExpiredKeys, "took", s.progress.elapsed(), "redis", "DB loaded from disk")
	return data.Aux, nil
}

func (s *Service) install(r *rdb.Reader, expired snapshot.Expired) (*snapshot.Dataset, error) {
	data, err := snapshot.Load(s.engine, r, expired)
	if err != nil {
		return nil, err
	}
	s.exclusively(data.Install)
	if data.EmptyKeys > 0 {
		s.engine.Log.Warn("left out collections that have no elements", "keys", data.EmptyKeys)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.keysLoaded, s.keysExpired = data.Keys, data.ExpiredKeys
	return data, nil
}

func (s *Service) exclusively(work func(*engine.Call)) {
	w := s.engine.NewWorker()
	defer w.Close()
	w.Do(spec.Exclusive, work)
}

func (s *Service) setLoading(loading bool) {
	var refusal error
	if loading {
		refusal = engine.ErrLoading
		s.progress.start(0)
	}
	s.progress.loading.Store(loading)
	s.engine.Restrict(engine.LoadingData, refusal)
}
