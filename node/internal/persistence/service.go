// Package persistence keeps a node's data on disk. It loads the files at the
// start, decides when to save a snapshot or rewrite the AOF, and refuses writes
// while the disk does not take them.
package persistence

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/aof"
)

const errSaveFailed = engine.Error("MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. " +
	"Writes are refused until a save succeeds (see stop-writes-on-bgsave-error); the log has the cause.")

// Service is a node's persistence.
type Service struct {
	// AOF is for asking what is durable. The service turns it on and off.
	AOF *aof.Log

	engine   *engine.Engine
	origin   Origin // given to Load, before which nothing is written
	disk     *vfs.Watch
	sickness atomic.Pointer[error]
	files    files
	progress progress
	due      chan struct{} // asks Run to look for work
	// How often DataDiverged has been called, and had been at the last good rewrite's cut.
	divergences, rewrittenDivergences atomic.Int64
	// snapshots counts the saves that have fixed their instant.
	snapshots atomic.Int64
	deferrals atomic.Int32 // see DeferSaves
	reloading atomic.Bool

	mu       sync.Mutex
	job      *job // what is using the files, if anything
	closed   bool
	loaded   bool
	fromAOF  bool
	saves    task
	rewrites task
	// When the last save ended, and the engine's changes that it holds.
	savedAt       time.Time
	savedChanges  int64
	savedSnapshot int64 // its number among the snapshots
	// The keys that the last RDB file had, and had expired.
	keysLoaded, keysExpired int
	refusal                 error
}

// New returns the persistence of e, which answers LOADING until Load is done.
func New(e *engine.Engine, fsys vfs.FS) *Service {
	disk := vfs.NewWatch(fsys, func() time.Duration { return syncLimit(e.Config.Get()) })
	s := &Service{engine: e, disk: disk, files: files{fs: disk}, due: make(chan struct{}, 1), savedAt: time.Now()}
	s.saves.name, s.rewrites.name = "save", "AOF rewrite"
	s.AOF = aof.NewLog(e.Journal, s.refresh)
	s.setLoading(true)
	e.Config.OnChange(s.configure)
	return s
}

// Close abandons whatever is running, syncs the AOF and unlocks the files.
func (s *Service) Close() {
	s.mu.Lock()
	s.closed = true
	running := s.job
	s.mu.Unlock()
	defer s.disk.GiveUp()()
	if running != nil {
		running.cancel()
		<-running.done
	}
	s.stopAOF()
	s.files.unlock()
}

// DataReplaced says that the data has changed other than through the journal,
// as in a full sync, so that the files must be written anew.
func (s *Service) DataReplaced() {
	if s.AOF.On() {
		s.restartAOF()
	}
	s.SaveAfterFlush()
	// A snapshot that was saved by hand may be another shard's.
	if cfg := s.engine.Config.Get(); cfg.ClusterEnabled && !cfg.AppendOnly && s.Persists() {
		s.scheduleSave()
	}
}

// SaveAfterFlush keeps a restart from bringing back data that is gone as a whole.
func (s *Service) SaveAfterFlush() {
	if len(s.engine.Config.Get().Save) > 0 {
		s.scheduleSave()
	}
}

func (s *Service) scheduleSave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.loaded {
		s.saves.scheduled = true
		s.wake()
	}
}

func (s *Service) configure(old, next *config.Config) error {
	defer s.refresh()
	s.mu.Lock()
	loaded := s.loaded
	s.mu.Unlock()
	switch {
	case old != nil && old.Dir != next.Dir && old.AppendOnly && next.AppendOnly:
		return errors.New("the AOF is in use: set appendonly to no, change dir, and set it to yes again")
	case !loaded:
		return nil
	case next.AppendOnly && !s.AOF.On():
		if _, err := s.files.aofFolder(next); err != nil {
			return err
		}
		s.restartAOF()
	case !next.AppendOnly && s.AOF.On():
		s.stopAOF()
		s.mu.Lock()
		s.rewrites.scheduled = false
		s.mu.Unlock()
		s.cancel(&s.rewrites)
	}
	return nil
}

// restartAOF and stopAOF run while commands wait, so they do not wait for a hung disk.
func (s *Service) restartAOF() {
	defer s.disk.GiveUp()()
	s.AOF.Restart()
	s.cancel(&s.rewrites)
	s.scheduleRewrite()
}

func (s *Service) stopAOF() {
	defer s.disk.GiveUp()()
	if err := s.AOF.Stop(); err != nil {
		s.engine.Log.Error("the AOF may lack its last writes", "error", err)
	}
}

func (s *Service) refresh() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refreshLocked()
}

// refreshLocked derives the sync policy, and whether writes are refused, from
// the settings and the state of the files.
func (s *Service) refreshLocked() {
	cfg := s.engine.Config.Get()
	switch writing := s.runsLocked(&s.saves) || s.runsLocked(&s.rewrites); {
	case cfg.AppendFsync == config.FsyncNever || writing && cfg.NoAppendFsyncOnRewrite:
		s.AOF.SetPolicy(aof.SyncNever)
	case cfg.AppendFsync == config.FsyncAlways:
		s.AOF.SetPolicy(aof.SyncAlways)
	default:
		s.AOF.SetPolicy(aof.SyncEverySecond)
	}

	var refusal error
	if err := s.AOF.Refusal(); err != nil {
		refusal = engine.Error(err.Error())
	} else if s.saves.failures > 0 && cfg.StopWritesOnBgsaveError && len(cfg.Save) > 0 {
		refusal = errSaveFailed
	}
	if refusal == s.refusal { //nolint:errorlint // both are nil or a engine.Error
		return
	}
	s.refusal = refusal
	s.noteSicknessLocked(refusal)
	s.engine.Restrict(engine.DiskFailure, refusal)
	if refusal == nil {
		s.engine.Log.Info("accepting writes again")
	} else {
		s.engine.Log.Error("refusing writes", "reason", refusal)
	}
}
