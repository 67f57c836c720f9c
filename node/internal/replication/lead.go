package replication

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// In a cluster the history also has a timeline, which says which shard's primaries
// wrote it. A primary keeps account of its members' links, from which the
// cluster works out who is behind.

const (
	// LineageCapability is how a replica asks for the terms of its link.
	LineageCapability = "slotd-lineage"
	// maxLostLinks limits the links that are remembered after they have ended.
	maxLostLinks = 256
	// maxSilence is how long a link that works goes without a report.
	maxSilence = 3 * ackPeriod
)

// leadership is a primary's tenure.
type leadership struct {
	shard  string
	tenure lineage.Tenure
	start  int64
	serial uint64
	links  []*lineage.Link // oldest first
}

// Lead puts what this primary writes from now on into a tenure. A shard with
// other members needs a history even while none of them is linked. If that
// changes anything, Lead closes the gate.
func (s *Service) Lead(shard string, tenure lineage.Tenure, hasMembers bool) {
	var begins, tracks bool
	due := func() {
		begins = s.link == nil && (s.lead.shard != shard || s.lead.tenure != tenure)
		tracks = hasMembers && !s.history.tracked && !s.standsBy
	}
	if s.locked(due); !begins && !tracks {
		return
	}
	s.exclusively(func(*engine.Call) {
		s.locked(func() {
			if due(); begins {
				s.dropReplicasLocked(errHistoryChanged)
				s.lead = leadership{shard: shard, tenure: tenure, start: s.history.timeline.SuspendedAt(int64(s.journal.End()))}
				s.linkChanges.Add(1)
				s.labelLocked()
			}
			if tracks {
				s.startHistoryLocked(history{id: randomID(), tracked: true})
			}
		})
		s.recordHistory()
	})
	s.announceLinkChange()
}

// labelLocked makes the timeline say who writes the history from here on.
func (s *Service) labelLocked() {
	switch h, end := &s.history, int64(s.journal.End()); {
	case !h.tracked || s.link != nil:
	case s.lead.tenure.IsZero():
		h.timeline = h.timeline.Suspend(end)
	default:
		h.timeline = h.timeline.Extend(s.lead.shard, s.lead.tenure, end)
	}
}

// LinkChanges returns the Changes of Lineage. It takes no lock.
func (s *Service) LinkChanges() uint64 { return s.linkChanges.Load() }

// Lineage never waits for a command, the disk or the network.
func (s *Service) Lineage() *lineage.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := &lineage.Status{
		Shard: s.history.timeline.Shard, Position: s.history.timeline.At(int64(s.journal.End())), CaughtUp: s.caughtUpLocked(),
		HasKeys: !s.engine.Store.IsEmpty(),
		Tenure:  s.lead.tenure, Start: s.lead.start, Written: int64(s.journal.LastWrite()), Changes: s.linkChanges.Load(),
	}
	for _, r := range s.replicas {
		if r.account != nil {
			r.account.Silent = r.state == replicaOnline && time.Since(r.ackedAt) > maxSilence
		}
	}
	for _, link := range s.lead.links {
		status.Links = append(status.Links, *link)
	}
	return status
}

// enlistLocked opens the account of a member's link, in place of its last.
func (r *replica) enlistLocked() {
	lead := &r.lead
	if lead.tenure.IsZero() || r.NodeID == "" || r.SnapshotOnly {
		return
	}
	lead.serial++
	r.account = &lineage.Link{Node: r.NodeID, Serial: lead.serial, Up: true, MadeAt: int64(r.journal.LastWrite()), Acked: -1}
	if r.reader != nil {
		r.account.Acked = int64(r.request.Offset)
	}
	excess := len(lead.links) - len(r.replicas) - maxLostLinks
	lead.links = append(slices.DeleteFunc(lead.links, func(link *lineage.Link) bool {
		if excess--; !link.Up && excess >= 0 {
			return true
		}
		return link.Node == r.NodeID
	}), r.account)
}

// delistLocked notes the loss of the link before any later write is acknowledged.
func (r *replica) delistLocked() {
	if r.account != nil && r.account.Up {
		r.account.Up, r.account.LostAt = false, int64(r.journal.LastWrite())
		r.linkChanges.Add(1)
	}
}

// terms are what a primary adds to its reply to PSYNC, as words of the form
// name=value. A replica skips the names that it does not know.
type terms struct {
	timeline lineage.Timeline
	// The replica has caught up on link once it has the stream up to madeAt.
	link   lineage.LinkID
	madeAt journal.Position
}

func (r *replica) termsLocked() string {
	if !r.TakesLineage || r.history.timeline.IsZero() {
		return ""
	}
	text := " line=" + r.history.timeline.String()
	if r.account != nil && r.account.Up {
		text += fmt.Sprintf(" link=%d made-at=%d", r.account.Serial, r.account.MadeAt)
	}
	return text
}

func parseTerms(words []string) (t terms) {
	values := map[string]string{}
	for _, word := range words {
		name, value, _ := strings.Cut(word, "=")
		values[name] = value
	}
	t.timeline = lineage.ParseTimeline(values["line"])
	serial, err := strconv.ParseUint(values["link"], 10, 63)
	if madeAt, ok := parseOffset(values["made-at"]); ok && err == nil && !t.timeline.Head().IsZero() {
		t.link, t.madeAt = lineage.LinkID{Tenure: t.timeline.Head(), Serial: serial}, madeAt
	}
	return t
}

// acceptTermsLocked is for a replica that has just taken up a primary's stream.
// What it had caught up on before still counts if its data has been kept.
func (s *Service) acceptTermsLocked(offer offer) {
	if s.caughtUp = s.caughtUpLocked(); offer.full || offer.timeline.Shard != s.history.timeline.Shard {
		s.caughtUp = lineage.LinkID{}
	}
	s.terms, s.history.timeline = offer.terms, offer.timeline
}

func (s *Service) caughtUpLocked() lineage.LinkID {
	if s.terms.link.Serial != 0 && s.journal.End() >= s.terms.madeAt {
		return s.terms.link
	}
	return s.caughtUp
}
