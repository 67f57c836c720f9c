package quorum

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
)

// retention says where a member has put a write when it acknowledges it, and so
// which restarts it can vouch for its data after.
type retention string

const (
	inMemory retention = ""       // none
	inFile   retention = "file"   // those of the process
	onDisk   retention = "synced" // all
)

// retentionOf counts an AOF only in the folder that a restart would read.
func retentionOf(cfg *config.Config, startDir string) retention {
	switch {
	case !cfg.AppendOnly || cfg.Dir != startDir:
		return inMemory
	case cfg.AppendFsync == config.FsyncAlways && !cfg.NoAppendFsyncOnRewrite:
		return onDisk
	}
	return inFile
}

// reviseKeepingLocked follows the settings. The record must be true of all that
// has been acknowledged, so it is weakened first and strengthened last.
func (s *Service) reviseKeepingLocked() {
	wanted, recorded := retentionOf(s.engine.Config.Get(), s.dir), s.record.Retention
	if wanted == recorded {
		return
	}
	stronger := wanted == onDisk || recorded == inMemory
	if stronger && (s.aof.Written() < 0 || s.aof.Sync() != nil || s.aof.Durable().Position() < 0) {
		return
	}
	s.record.Retention, s.unsaved = wanted, true
}

// keptLocked returns how much of the journal is where the record says. If that
// is not all, it arranges to be asked again.
func (s *Service) keptLocked() journal.Position {
	end := s.engine.Journal.End()
	switch s.record.Retention {
	case inFile:
		if s.aof.Written() < end {
			_, _ = s.engine.Journal.Commit(end) // a failure shows in the position
		}
		return min(s.aof.Written(), end)
	case onDisk:
		durable := s.aof.Durable()
		kept := durable.Position()
		if s.stopWaiting(); kept < end {
			s.stopWaiting = durable.Notify(kept+1, s.Refresh)
			s.aof.RequestSync()
		}
		return min(kept, end)
	case inMemory:
	}
	return end
}
