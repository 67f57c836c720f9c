package quorum

import (
	"errors"
	"time"

	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// The clock decides here when clients are told that there is no majority. It
// never decides that there is one.

// patience is how long requests wait for a majority before they are refused.
const patience = time.Second

const errNoMajority = engine.Error("NOREPLICAS This primary does not have a majority of its shard")

// gate is what the engine has been told.
type gate struct {
	leadership *journal.Leadership
	refusal    error
	// shutAt is when requests last stopped being served.
	shutAt time.Time
	// The majority has been awaited since askedAt, for the journal up to end and for probe.
	askedAt    time.Time
	end, probe int64
}

// shutGateLocked comes before each change of the rule.
func (s *Service) shutGateLocked() {
	g := &s.gate
	g.askedAt = time.Time{}
	if s.needsLeadershipLocked() {
		s.refuseLocked(false)
		s.endLeadershipLocked()
	} else if g.leadership != nil {
		g.leadership.End()
	}
}

func (s *Service) needsLeadershipLocked() bool {
	return (s.view.Self.IsPrimary() || s.routedHere) && (isGoverned(s.view) || s.rule.Governed)
}

func (s *Service) reviseGateLocked() {
	g := &s.gate
	switch {
	case !s.needsLeadershipLocked():
		if g.leadership != nil {
			g.leadership.End()
			s.engine.SetLeadership(nil)
			s.engine.Restrict(engine.NoMajority, nil)
			*g = gate{}
		}
		return
	case s.role.Duty != rules.Leading:
		s.refuseLocked(false)
		s.endLeadershipLocked()
		return
	}
	standing := s.machine.Standing()
	if s.alone.Store(standing.Members == 1); s.isStalledLocked(standing) {
		s.refuseLocked(true)
		s.endLeadershipLocked()
		return
	}
	if g.leadership == nil || g.leadership.Ended() {
		g.leadership = s.newLeadership()
		s.engine.SetLeadership(g.leadership)
	}
	g.leadership.Advance(journal.Position(standing.Committed), standing.Confirmed)
	if standing.Spare < 0 {
		s.refuseLocked(false)
	} else {
		s.restrictLocked(nil)
	}
}

// isStalledLocked reports whether the majority has owed an answer for a node timeout.
func (s *Service) isStalledLocked(standing rules.Standing) bool {
	g := &s.gate
	if g.askedAt.IsZero() || standing.Committed >= g.end && standing.Confirmed >= g.probe {
		g.askedAt, g.end, g.probe = time.Now(), int64(s.engine.Journal.End()), s.probes.Load()
	}
	return time.Since(g.askedAt) > s.engine.Config.Get().ClusterNodeTimeout
}

func (s *Service) newLeadership() *journal.Leadership {
	return s.engine.Journal.NewLeadership(&s.probes, func(probe bool) {
		if probe || s.alone.Load() {
			s.Refresh()
		}
	})
}

// endLeadershipLocked leaves the engine with one that has ended, which fails
// whatever has slipped past the refusal.
func (s *Service) endLeadershipLocked() {
	g := &s.gate
	if g.leadership == nil {
		g.leadership = s.newLeadership()
		s.engine.SetLeadership(g.leadership)
	}
	if !g.leadership.Ended() {
		g.leadership.End()
	}
}

// refuseLocked makes requests wait for a moment, and after that or at once refuses them.
func (s *Service) refuseLocked(atOnce bool) {
	g := &s.gate
	fresh := g.refusal == nil || errors.Is(g.refusal, engine.ErrLoading)
	if fresh {
		g.shutAt = time.Now()
	}
	switch {
	case !s.loaded: // a primary that takes no writes yet would otherwise say READONLY
		s.restrictLocked(engine.ErrLoading)
	case atOnce || time.Since(g.shutAt) > patience:
		s.restrictLocked(errNoMajority)
	case fresh:
		s.restrictLocked(engine.ErrHeld)
	}
}

func (s *Service) restrictLocked(refusal error) {
	g := &s.gate
	switch {
	case errors.Is(refusal, g.refusal):
		return
	case errors.Is(refusal, errNoMajority):
		s.engine.Log.Warn("refusing requests, as no majority of the shard follows this primary")
	case refusal == nil:
		s.engine.Log.Info("a majority of the shard follows this primary", "members", s.machine.Standing().Members)
	}
	g.refusal = refusal
	s.engine.Restrict(engine.NoMajority, refusal)
}
