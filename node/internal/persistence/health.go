package persistence

import (
	"cmp"
	"errors"
	"io"
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/config"
)

// syncLimit is how long a write or a sync may take before the disk counts as hung. It
// leaves a handover time to end within a node timeout and a second.
func syncLimit(cfg *config.Config) time.Duration { return max(cfg.ClusterNodeTimeout/2, time.Second) }

// Disk returns the file system for all of the node's files but nodes.conf.
func (s *Service) Disk() *vfs.Watch { return s.disk }

// Sickness returns why the disk does not keep what the settings promise, or nil.
// It never waits for the disk.
func (s *Service) Sickness() error {
	if cause := s.sickness.Load(); cause != nil {
		return *cause
	}
	return s.disk.Hung()
}

// noteSicknessLocked is given the refusal that is now in force.
func (s *Service) noteSicknessLocked(refusal error) {
	if refusal == nil {
		s.sickness.Store(nil)
		return
	}
	cause := cmp.Or(s.AOF.Err(), s.saves.lastFailure, refusal)
	s.sickness.Store(&cause)
}

// warnIfUnwritable says at the start what would otherwise come out at the first save, or the last.
func (s *Service) warnIfUnwritable(cfg *config.Config) {
	path := cfg.Path("temp-probe-" + strconv.Itoa(cmp.Or(cfg.Port, cfg.TLSPort)))
	file, err := s.disk.Create(path)
	if err == nil {
		_, err = io.WriteString(file, "\n")
		err = errors.Join(err, file.Close())
		_ = s.disk.Remove(path) // a node on the same port at another address may have done so
	}
	if err != nil {
		s.engine.Log.Warn("the data folder cannot be written to, so nothing can be saved: make room or mend its permissions, or set dir",
			"dir", cfg.Dir, "error", err)
	}
}
