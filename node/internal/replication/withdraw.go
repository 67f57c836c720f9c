package replication

import (
	"context"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// A member that stops cleanly passes for in step until a write is made without
// its link. So its final save must have every write that was made with it. It
// asks its primary to count the link as lost, and the primary hangs up once the
// replica has acknowledged all that came before.

const (
	// withdrawOption is what a replica sends after REPLCONF for that.
	withdrawOption = "SLOTD-WITHDRAW"
	// withdrawPatience is how long it waits, if the link has stalled.
	withdrawPatience = time.Second
)

// Withdraw makes a cluster member copy nobody until resume is called. It closes the gate.
func (s *Service) Withdraw() (resume func()) {
	var leaving *applier
	s.locked(func() {
		if s.withdrawn = true; s.link != nil && !s.rule.Governed && s.terms.link.Serial != 0 {
			leaving = s.link.applier
		}
	})
	if leaving != nil {
		ctx, cancel := context.WithTimeout(s.ctx, withdrawPatience)
		defer cancel()
		s.running.Go(leaving.acks.withdraw) // a stalled link may not take it
		select {
		case <-leaving.ended:
		case <-ctx.Done():
		}
	}
	s.relink(true)
	return func() { s.relink(false) }
}

// relink replaces the link, if there is one, by one that heeds withdrawn.
func (s *Service) relink(withdrawn bool) {
	s.exclusively(func(*engine.Call) {
		old := s.Status()
		s.locked(func() {
			if s.withdrawn = withdrawn; s.link != nil {
				s.link.stopLocked()
				s.link = s.startLinkLocked(s.link.primary)
				s.restrictLocked()
			}
		})
		if old.LinkUp {
			s.announceLinkChange()
		}
	})
}

func (s *Service) isWithdrawn() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.withdrawn
}

func (a *acknowledger) withdraw() {
	a.mu.Lock()
	_, _ = a.out.Write(resp.AppendCommand(nil, "REPLCONF", withdrawOption, "yes")) // the stream's reader meets any failure too
	a.mu.Unlock()
	a.report(nowhere)
}

// hasWithdrawnLocked reports whether a replica that is leaving has all that was written while its link counted.
func (r *replica) hasWithdrawnLocked() bool {
	return r.account != nil && !r.account.Up && r.account.Acked >= r.account.LostAt
}
