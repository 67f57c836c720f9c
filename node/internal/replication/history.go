package replication

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

const (
	idLength = 40
	// nowhere lies before every position in the journal.
	nowhere = journal.Position(-1)
	// minBacklogBytes is the least backlog, whatever the setting.
	minBacklogBytes = 16 << 10
)

// The fields by which a file says which state of which history it holds.
const (
	auxID      = "repl-id"
	auxOffset  = "repl-offset"
	auxDB      = "repl-stream-db"
	auxLineage = "slotd-lineage"
	auxContact = "slotd-repl-contact"
)

// history names the sequence of writes in the journal. Only one node ever adds
// to a history, so a node that starts to take writes starts a new one.
type history struct {
	id string
	// previous, if not empty, is the same history up to forkedAt.
	previous string
	forkedAt journal.Position
	// forkDB is the database that the previous history had selected there.
	forkDB int
	// shared says that another node may know the ID.
	shared bool
	// tracked says that the journal has a backlog, and so counts every write.
	// Otherwise the ID and an offset say nothing about the data.
	tracked bool
	// forFollowers says that it is tracked only in case a follower comes.
	forFollowers bool
	// timeline is zero outside a cluster.
	timeline lineage.Timeline
}

func newHistory() history { return history{id: randomID()} }

func randomID() string {
	var random [idLength / 2]byte
	_, _ = rand.Read(random[:]) // never fails
	return hex.EncodeToString(random[:])
}

func isID(text string) bool {
	_, err := hex.DecodeString(text)
	return err == nil && len(text) == idLength
}

// includes reports whether a replica's state is part of the history, as far as IDs can tell.
func (h *history) includes(id string, offset journal.Position) bool {
	return h.tracked && (strings.EqualFold(id, h.id) ||
		h.previous != "" && strings.EqualFold(id, h.previous) && offset <= h.forkedAt)
}

// startHistoryLocked gives the data a history that its replicas have no part in.
func (s *Service) startHistoryLocked(h history) {
	s.history, s.askedAt, s.aloneSince = h, nowhere, time.Now()
	s.sizeBacklogLocked()
	s.labelLocked()
}

// forkHistoryLocked continues the history under another ID. The replicas must
// reconnect to learn it, and can then resume.
func (s *Service) forkHistoryLocked(id string) {
	at, db := s.journal.Boundary()
	s.startHistoryLocked(history{id: id, previous: s.history.id, forkedAt: at, forkDB: db, tracked: true, timeline: s.history.timeline})
	s.dropReplicasLocked(errHistoryChanged)
}

// unforkHistoryLocked takes back a fork that came to nothing, as when a
// cluster's replica starts up. No primary can resume an ID that it never saw.
func (s *Service) unforkHistoryLocked() {
	if h := s.history; h.previous != "" && !h.shared && s.journal.End() == h.forkedAt {
		s.journal.AppendReplicated(h.forkDB, nil)
		s.startHistoryLocked(history{id: h.previous, shared: true, tracked: true, timeline: h.timeline})
	}
}

func (s *Service) sizeBacklogLocked() {
	var size int64
	if s.history.tracked {
		size = max(s.config().ReplBacklogSize, minBacklogBytes)
	}
	if s.history.tracked && s.rule.Governed {
		size = max(size, minGovernedBacklogBytes)
	}
	s.journal.SetBacklog(size)
}

// Describe adds to a snapshot's fields the state that it holds. No command is running.
func (s *Service) Describe(aux snapshot.Aux) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.history.tracked {
		return
	}
	offset, db := s.journal.Boundary()
	aux[auxID] = s.history.id
	aux[auxOffset] = strconv.FormatInt(int64(offset), 10)
	aux[auxDB] = strconv.Itoa(max(db, 0))
	if timeline := s.history.timeline; !timeline.IsZero() {
		aux[auxLineage] = timeline.String()
	}
	if s.link != nil && s.link.state != linkUp {
		aux[auxContact] = strconv.FormatInt(s.lastContact.Load(), 10)
	}
}

// Origin returns the state that the data is in, or no ID if it is part of no history.
func (s *Service) Origin() (id string, offset int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.history.tracked {
		id = s.history.id
	}
	return id, int64(s.journal.End())
}

// recordHistory tells the disk of a new ID. No command is running.
func (s *Service) recordHistory() {
	aux := snapshot.Aux{}
	s.Describe(aux)
	s.disk.OriginChanged(aux)
}

// Restore takes up the history of the data that the node has just loaded. No
// command is running.
func (s *Service) Restore(aux snapshot.Aux) {
	offset, ok := parseOffset(aux[auxOffset])
	db, err := s.streamDB(aux)
	if !isID(aux[auxID]) || !ok || err != nil {
		return
	}
	s.lastContact.Store(contactOf(aux))
	s.mu.Lock()
	defer s.mu.Unlock()
	s.journal.SetReplicating(true)
	s.journal.Reset(offset, db)
	s.loadedAt = offset
	restored := history{id: aux[auxID], shared: true, tracked: true}
	if s.config().ClusterEnabled {
		restored.timeline = lineage.ParseTimeline(aux[auxLineage])
	}
	s.startHistoryLocked(restored)
	if !s.standsBy {
		// The history may have gone on after the file was written.
		s.forkHistoryLocked(randomID())
		s.journal.SetReplicating(false)
	}
}

// streamDB returns the database in which the stream goes on after a snapshot.
func (s *Service) streamDB(aux snapshot.Aux) (int, error) {
	text, stated := aux[auxDB]
	if !stated {
		return 0, nil
	}
	db, err := strconv.Atoi(text)
	if err != nil || db >= s.engine.Store.Databases() {
		return 0, fmt.Errorf("the stream is in database %.20q, which this node does not have", text)
	}
	return max(db, 0), nil
}

// contactOf returns when a file's data was last known to be current, or zero.
func contactOf(aux snapshot.Aux) (unixMillis int64) {
	if millis, err := strconv.ParseInt(aux[auxContact], 10, 64); err == nil {
		return millis
	}
	seconds, _ := strconv.ParseInt(aux["ctime"], 10, 40) // zero if it is missing
	return 1000 * seconds
}
