package persistence

import (
	"context"
	"io"
	"time"

	"github.com/slotd/slotd/node/internal/persistence/aof"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// StartRewrite rewrites the AOF in the background, or has that done as soon as
// the files are free.
func (s *Service) StartRewrite() (started bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return false, errClosed
	case s.runsLocked(&s.rewrites):
		return false, ErrRewriting
	case s.job != nil:
		s.rewrites.scheduled = true
		return false, nil
	}
	s.startLocked(&s.rewrites, "asked for", s.rewrite)
	return true, nil
}

// DataDiverged says that the AOF may lack some changes to the data, but is
// still worth appending to until it has been rewritten.
func (s *Service) DataDiverged() {
	s.divergences.Add(1)
	s.wake()
}

// aofIncomplete reports whether a restart could miss some of the data, until a rewrite succeeds.
func (s *Service) aofIncomplete() bool {
	return s.AOF.NeedsRewrite() || s.AOF.On() && s.rewrittenDivergences.Load() < s.divergences.Load()
}

func (s *Service) scheduleRewrite() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rewrites.scheduled = true
	s.wake()
}

func (s *Service) rewrite(ctx context.Context) error {
	e, cfg := s.engine, s.engine.Config.Get()
	folder, err := s.files.aofFolder(cfg)
	if err != nil {
		return err
	}
	asRDB := cfg.AOFUseRDBPreamble
	if !asRDB {
		// Commands cannot carry function libraries or search indexes.
		e.Exclusively(func() { asRDB = len(e.Libraries) > 0 || !e.Indexes().IsEmpty() })
	}
	var divergences int64
	err = s.AOF.Rewrite(folder, asRDB, func(w io.Writer, cut func()) error {
		data, err := snapshot.Take(ctx, e, func(aux snapshot.Aux) {
			// One may have been loaded since. Readers go by a file's content, not its name.
			asRDB = asRDB || len(e.Libraries) > 0 || !e.Indexes().IsEmpty()
			aux["aof-base"] = "1"
			cut()
			divergences = s.divergences.Load()
			s.markOrigin(false)
		})
		if err != nil {
			return err
		}
		defer data.Close()
		if asRDB {
			return data.WriteRDB(ctx, w)
		}
		if cfg.AOFTimestampEnabled {
			if _, err := w.Write(aof.AppendTimestamp(nil, time.Now().Unix())); err != nil {
				return err
			}
		}
		return data.WriteCommands(ctx, w)
	})
	if err == nil {
		s.rewrittenDivergences.Store(divergences)
	}
	return err
}
