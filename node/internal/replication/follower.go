package replication

import (
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// A follower is fed as a replica is, but is no copy: WAIT, min-replicas-to-write,
// failovers and the lists of replicas leave it out.

// beatPeriod is how often a follower learns that nothing more has been written.
const beatPeriod = 200 * time.Millisecond

const errNotLeading = engine.Error("TRYAGAIN this node does not lead its shard now")

var errNoLongerPrimary = errors.New("this node is no longer a primary")

// AddFollower makes the call's client a follower of this node. The call is Exclusive.
func (s *Service) AddFollower(c *engine.Call, start following.Start, place following.Place) error {
	r := s.newReplica(c.Client, SyncRequest{Partial: true})
	r.Applicant, r.state, r.follows = Applicant{}, replicaOnline, true
	r.heardAt.Store(time.Now().UnixMilli())
	var refused, fresh bool
	s.locked(func() {
		// A follower that has seen a later primary knows more than this node does.
		seen := lineage.ParseTimeline(place.Line)
		if refused = !s.leadsLocked() || seen.Shard == s.lead.shard && seen.Head().Compare(s.lead.tenure) > 0; !refused {
			fresh = s.trackLocked()
		}
	})
	if refused {
		return errNotLeading
	} else if fresh {
		s.recordHistory()
	}
	if claim, _ := s.journal.Claim(); claim == "" && start != following.AtPlace {
		s.StampIfEmpty(c)
	}
	r.start, r.place = start, place
	c.Client.Replica = true
	c.Client.TakeOver(r.serve)
	return nil
}

// leadsLocked reports whether this is a primary whose journal is moving.
func (s *Service) leadsLocked() bool {
	return s.link == nil && !s.standsBy && s.pauses == 0 && !s.lead.tenure.IsZero()
}

// trackLocked gives the node a history if it has none, which the disk must then be told of.
func (s *Service) trackLocked() (fresh bool) {
	if fresh = !s.history.tracked; fresh {
		s.startHistoryLocked(history{id: randomID(), tracked: true})
	}
	return fresh
}

// StampIfEmpty is for a primary without slots. If it has no keys either, it starts
// to keep its journal, so that a follower that comes a little later has all of it. The call is Exclusive.
func (s *Service) StampIfEmpty(*engine.Call) {
	var fresh bool
	s.locked(func() {
		if s.leadsLocked() && s.engine.Store.IsEmpty() {
			fresh = s.trackLocked()
			s.history.forFollowers = s.history.forFollowers || fresh
			s.journal.Stamp(following.Empty, "")
		}
	})
	if s.flush(); fresh {
		s.recordHistory()
	}
}

// attachFollower gives a follower its reader, and returns the reply that says where that is.
func (r *replica) attachFollower() (reply string, err error) {
	var terms following.Terms
	r.exclusively(func(*engine.Call) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if !r.leadsLocked() || !r.history.tracked {
			err = errNoLongerPrimary
			return
		}
		terms = r.placeFollowerLocked()
		r.history.shared, r.followers = true, append(r.followers, r)
		r.removeFollower = r.journal.AddFollower()
		r.journal.Stamp(following.Beat, "")
	})
	if err != nil {
		return "", err
	}
	r.flush()
	r.helpers.Go(r.beat)
	text, err := json.Marshal(terms)
	return "+" + string(text) + "\r\n", err
}

func (r *replica) placeFollowerLocked() following.Terms {
	end, _ := r.journal.Boundary()
	terms := following.Terms{Shard: r.lead.shard, End: int64(end), Kept: int64(nowhere)}
	terms.Claim, _ = r.journal.Claim()
	from := end
	switch r.start {
	case following.AtEnd:
	case following.AtOldest:
		from, terms.DB = r.journal.Oldest()
	case following.AtEmpty:
		from, _ = r.journal.EmptyAt()
	case following.AtPlace:
		from = r.history.keptOf(r.place, end)
		terms.Kept, terms.Stamped = int64(from), r.journal.StampedAt(from)
		terms.Restarted = from == r.loadedAt && terms.Kept < r.place.Offset
	}
	if r.reader, _ = r.journal.NewReader(from, r.hardLimit()); r.reader == nil {
		from, terms.Missed = end, true
		r.reader, _ = r.journal.NewReader(from, r.hardLimit()) // the end is always held
	}
	terms.DB = max(terms.DB, 0)
	terms.Place = following.Place{History: r.history.id, Offset: int64(from), Line: r.history.timeline.String()}
	return terms
}

// keptOf returns how much of the journal that leads to a place is part of this history, which goes to end.
func (h *history) keptOf(place following.Place, end journal.Position) journal.Position {
	offset := journal.Position(place.Offset)
	switch {
	case strings.EqualFold(place.History, h.id) && offset <= end:
		return offset
	case h.previous != "" && strings.EqualFold(place.History, h.previous):
		return min(offset, h.forkedAt)
	}
	if common, ok := h.timeline.Common(int64(end), lineage.ParseTimeline(place.Line), place.Offset); ok {
		return journal.Position(common)
	}
	return nowhere
}

// beat stamps the journal for as long as the follower stays. A primary without
// its lease may have a successor, so it cannot say that nothing has been written.
func (r *replica) beat() {
	w := r.engine.NewWorker()
	defer w.Close()
	ticker := time.NewTicker(beatPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-r.ctx.Done():
			return
		case <-ticker.C:
			w.Do(0, func(*engine.Call) { r.stamp(following.Beat) })
		}
	}
}

// StampClaim tells followers of a change of the shard's slots, without waiting for a write.
func (s *Service) StampClaim(w *engine.Worker) {
	if _, due := s.journal.Claim(); due && s.shard != nil {
		w.Do(0, func(*engine.Call) { s.stamp(following.Tick) })
	}
}

// stamp runs inside the gate.
func (s *Service) stamp(kind following.Kind) {
	if !s.shard.Leased() {
		return
	}
	s.locked(func() {
		if s.leadsLocked() {
			s.journal.Stamp(kind, "")
		}
	})
	s.flush()
}

func (s *Service) dropFollowersLocked(cause error) {
	for _, r := range s.followers {
		r.drop(cause)
	}
	s.followers = nil
}
