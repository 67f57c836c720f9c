package quorum

import (
	"fmt"

	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
	"github.com/slotd/slotd/node/internal/replication"
)

// advanceLocked does the duties that the rules give their caller.
func (s *Service) advanceLocked() {
	if s.view == nil {
		return
	}
	if s.retired || s.closed {
		s.machine = nil
	}
	for {
		s.observeLocked()
		s.saveLocked()
		role, rule := s.roleLocked()
		if role == s.role && rule == s.rule {
			break
		}
		if rule != s.rule {
			s.shutGateLocked()
			s.replication.Govern(rule)
		}
		s.role, s.rule = role, rule
	}
	s.reviseGateLocked()
	s.reviseLinksLocked()
	s.publishLocked()
	if s.isSpeakingLocked() {
		s.inheritLocked()
	}
}

// isSpeakingLocked reports whether there is a machine, and all that it knows is on disk.
func (s *Service) isSpeakingLocked() bool { return s.machine != nil && !s.unsaved }

func (s *Service) observeLocked() {
	if s.machine == nil {
		return
	}
	// The link comes first: once it is up, the rest is in the leader's history.
	status := s.replication.Status()
	s.reviseKeepingLocked()
	data := rules.Data{Role: s.role, Linked: status.LinkUp, Kept: int64(s.keptLocked()), End: int64(s.engine.Journal.End())}
	s.machine.Observe(data)
	s.machine.Probe(s.probes.Load())
	if s.machine.Unsaved() {
		s.machine.Saved()
		s.record.State, s.unsaved = s.machine.State(), true
	}
}

func (s *Service) saveLocked() {
	if !s.unsaved {
		return
	}
	err := s.file.write(&s.record)
	if err != nil && s.saveErr == nil {
		s.engine.Log.Error("cannot write the quorum file; taking no part in the shard until it can be written", "error", err)
	}
	s.unsaved, s.saveErr = err != nil, err
}

func (s *Service) roleLocked() (rules.Role, replication.Rule) {
	if !s.isSpeakingLocked() {
		return rules.Role{}, replication.Rule{Governed: isGoverned(s.view) || s.unsaved}
	}
	role := s.machine.Role()
	if role == s.role && s.rule.Governed {
		return role, s.rule
	}
	rule := replication.Rule{Governed: true, Leads: role.Duty == rules.Leading}
	if b := role.Ballot; role.Duty != rules.Frozen {
		rule.Ticket = fmt.Sprintf("%d.%d.%d", b.Epoch, b.Round, b.Seat)
	}
	return role, rule
}
