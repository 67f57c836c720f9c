package replication

import (
	"cmp"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/status/info"
)

type counters struct {
	fullSyncs, resumes, refusedResumes atomic.Int64
	failures                           atomic.Int64 // of commands from the primary
}

// Role is what ROLE reports.
type Role struct {
	// Primary is zero on a primary.
	Primary config.HostPort
	// LinkState and Offset are in the protocol's terms: Offset is -1 on a replica whose link is down.
	LinkState string
	Offset    int64
	// Replicas are those that are online.
	Replicas []Follower
}

// Follower is a replica, with the offset that it has acknowledged.
type Follower struct {
	Addr   config.HostPort
	Offset int64
}

// Role returns the node's place among primaries and replicas.
func (s *Service) Role() Role {
	s.mu.Lock()
	defer s.mu.Unlock()
	role := Role{Offset: int64(s.journal.End())}
	if l := s.link; l != nil {
		if role.Primary, role.LinkState = l.primary, string(l.state); l.state != linkUp {
			role.Offset = -1
		}
	}
	for _, r := range s.replicas {
		if r.state == replicaOnline {
			role.Replicas = append(role.Replicas, Follower{r.Addr, int64(max(r.applied, 0))})
		}
	}
	return role
}

// AddSections adds the service's fields to INFO.
func (s *Service) AddSections(sources *info.Sources) {
	sources.Add(info.Replication, s.reportReplication)
	sources.Add(info.Stats, func(r *info.Report) {
		r.Int64("total_net_repl_input_bytes", s.engine.Traffic.ReplicationIn.Load())
		r.Int64("total_net_repl_output_bytes", s.engine.Traffic.ReplicationOut.Load())
		r.Int64("sync_full", s.counters.fullSyncs.Load())
		r.Int64("sync_partial_ok", s.counters.resumes.Load())
		r.Int64("sync_partial_err", s.counters.refusedResumes.Load())
		r.Int64("unexpected_error_replies", s.counters.failures.Load())
	})
}

// ResetStats zeroes the counters of INFO stats.
func (s *Service) ResetStats() {
	c := &s.counters
	for _, counter := range []*atomic.Int64{&c.fullSyncs, &c.resumes, &c.refusedResumes, &c.failures} {
		counter.Store(0)
	}
}

func (s *Service) reportReplication(out *info.Report) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == nil {
		out.Text("role", "master")
	} else {
		out.Text("role", "slave")
		s.link.reportLocked(out)
	}
	out.Int("connected_slaves", len(s.replicas))
	if len(s.followers) > 0 {
		out.Int("connected_followers", len(s.followers))
	}
	if demandsReplicas(s.config()) {
		out.Int("min_slaves_good_slaves", s.healthyReplicasLocked())
	}
	for i, r := range s.replicas {
		var lag time.Duration
		if r.state == replicaOnline {
			lag = r.lagLocked()
		}
		out.Textf("slave"+strconv.Itoa(i), "ip=%s,port=%d,state=%s,offset=%d,lag=%d",
			r.Addr.Host, r.Addr.Port, r.state, max(r.applied, 0), lag/time.Second)
	}
	switch {
	case s.failover == nil:
		out.Text("master_failover_state", "no-failover")
	case s.link == nil:
		out.Text("master_failover_state", "waiting-for-sync")
	default:
		out.Text("master_failover_state", "failover-in-progress")
	}
	s.reportHistoryLocked(out)
}

// reportHistoryLocked counts bytes from one where it names a byte, as Redis does.
func (s *Service) reportHistoryLocked(out *info.Report) {
	h := s.history
	first, end := s.journal.Retained()
	secondOffset, firstByte, held := int64(-1), int64(0), int64(0)
	if h.previous != "" {
		secondOffset = int64(h.forkedAt) + 1
	}
	if h.tracked {
		firstByte, held = int64(first)+1, int64(end-first)
	}
	out.Text("master_replid", h.id)
	out.Text("master_replid2", cmp.Or(h.previous, strings.Repeat("0", idLength)))
	out.Int64("master_repl_offset", int64(end))
	out.Int64("second_repl_offset", secondOffset)
	out.Bool("repl_backlog_active", h.tracked)
	out.Int64("repl_backlog_size", s.config().ReplBacklogSize)
	out.Int64("repl_backlog_first_byte_offset", firstByte)
	out.Int64("repl_backlog_histlen", held)
}

func (l *link) reportLocked(out *info.Report) {
	cfg, offset := l.config(), int64(l.journal.End())
	status, silence := "down", int64(-1)
	if l.state == linkUp {
		status, silence = "up", secondsSince(time.UnixMilli(l.lastContact.Load()))
	}
	out.Text("master_host", l.primary.Host)
	out.Int("master_port", l.primary.Port)
	out.Text("master_link_status", status)
	out.Int64("master_last_io_seconds_ago", silence)
	out.Bool("master_sync_in_progress", l.state == linkSyncing)
	out.Int64("slave_read_repl_offset", offset+l.unapplied.Load())
	out.Int64("slave_repl_offset", offset)
	if l.state == linkSyncing {
		size, read := l.transferSize.Load(), l.transferred.Load()
		var percent float64
		if size > 0 {
			percent = 100 * float64(read) / float64(size)
		}
		out.Int64("master_sync_total_bytes", size)
		out.Int64("master_sync_read_bytes", read)
		out.Int64("master_sync_left_bytes", size-read)
		out.Textf("master_sync_perc", "%.2f", percent)
	}
	if l.state != linkUp {
		out.Int64("master_link_down_since_seconds", secondsSince(l.downSince))
	}
	priority := cfg.ReplicaPriority
	if out.Bool("replica_halted", l.halted != ""); l.halted != "" {
		out.Text("replica_halted_reason", l.halted)
		priority = 0 // which every Sentinel heeds
	}
	out.Int("slave_priority", priority)
	out.Bool("slave_read_only", cfg.ReplicaReadOnly)
	out.Bool("replica_announced", cfg.ReplicaAnnounced)
}

// secondsSince returns -1 for what has never happened.
func secondsSince(t time.Time) int64 {
	if t.IsZero() {
		return -1
	}
	return int64(time.Since(t) / time.Second)
}
