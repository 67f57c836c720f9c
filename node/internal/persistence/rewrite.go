package persistence

import (
	"context"
	"io"

	"github.com/slotd/slotd/node/internal/snapshot"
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

func (s *Service) rewrite(ctx context.Context) error {
	e, cfg := s.engine, s.engine.Config.Get()
	folder, err := s.files.aofFolder(cfg)
	if err != nil {
		return err
	}
	asRDB := cfg.AOFUseRDBPreamble
	if !asRDB {
		// Commands cannot carry function libraries.
		e.Exclusively(func() { asRDB = len(e.Libraries) > 0 })
	}
	return s.AOF.Rewrite(folder, asRDB, func(w io.Writer, cut func()) error {
		data, err := snapshot.Take(ctx, e, func(aux snapshot.Aux) {
			aux["aof-base"] = "1"
			cut()
			s.markOrigin(false)
		})
		if err != nil {
			return err
		}
		defer data.Close()
		if asRDB {
			return data.WriteRDB(ctx, w)
		}
		return data.WriteCommands(ctx, w)
	})
}
