package replication

import (
	"io"
	"net"
	"strings"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// Applicant is what a client has said of itself with REPLCONF, before it syncs.
type Applicant struct {
	// Addr is where it takes clients.
	Addr config.HostPort
	// NodeID is its ID in the cluster, if it is a member.
	NodeID string
	// Ticket is the Rule's under which alone it may copy this node, if it is governed.
	Ticket string
	// TakesMark says that it accepts a snapshot that ends with a mark, and
	// TakesNewID that it accepts another ID when it resumes.
	TakesMark, TakesNewID bool
	// TakesLineage says that it reads the terms of its link.
	TakesLineage bool
	// SnapshotOnly asks for no stream after the snapshot.
	SnapshotOnly bool
	// WithoutKeys and WithoutFunctions leave those out of the snapshot.
	WithoutKeys, WithoutFunctions bool
	// Cut, unless empty, names the point in the journal at which the snapshot is to be taken.
	Cut string
}

// Applicant returns the record of a client, which only its handlers may use.
func (s *Service) Applicant(client *engine.Client) *Applicant {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.applicants[client] == nil {
		host, _, err := net.SplitHostPort(client.Addr)
		if err != nil || client.Unix {
			host = "/unixsocket"
		}
		s.applicants[client] = &Applicant{Addr: config.HostPort{Host: host}}
		client.OnRelease(func() { s.locked(func() { delete(s.applicants, client) }) })
	}
	return s.applicants[client]
}

// SyncRequest is the arguments of PSYNC. The zero value is SYNC, whose sender
// knows nothing of offsets and acknowledges nothing.
type SyncRequest struct {
	Partial bool
	ID      string
	// Offset is how much of that history the replica has.
	Offset journal.Position
	// Failover asks this node to become a primary first.
	Failover bool
}

// Sync makes the call's client a replica of this node. The call is Exclusive.
func (s *Service) Sync(c *engine.Call, request SyncRequest) error {
	if c.Client.Replay {
		return engine.Error("ERR SYNC and PSYNC are not valid in a replication stream or an AOF.")
	}
	if request.Failover {
		if err := s.takeOver(c, request.ID); err != nil {
			return err
		}
	}
	if err := s.refuseSync(s.Applicant(c.Client).Ticket); err != nil {
		return err
	}
	r := s.newReplica(c.Client, request)
	if err := r.checkCut(); err != nil {
		return err
	}
	if (r.WithoutKeys || r.WithoutFunctions) && !r.SnapshotOnly && request.Partial {
		return engine.Error("ERR rdb-filter-only needs rdb-only or SYNC, as a replica must not hold only part of the data")
	}
	c.Client.Replica = true
	c.Client.TakeOver(r.serve)
	return nil
}

func (s *Service) newReplica(client *engine.Client, request SyncRequest) *replica {
	return &replica{
		Service: s, Applicant: *s.Applicant(client), request: request, client: client,
		urgent: make(chan struct{}, 1), acknowledged: make(chan struct{}),
		state: replicaQueued, applied: nowhere, synced: nowhere,
	}
}

func (s *Service) refuseSync(ticket string) error {
	if s.shard != nil {
		if err := s.shard.AdmitReplica(); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.failover != nil:
		return engine.Error("NOMASTERLINK Can't SYNC while failing over")
	case s.link != nil && s.link.state != linkUp:
		return engine.Error("NOMASTERLINK Can't SYNC while not connected with my master")
	}
	return s.checkTicketLocked(ticket)
}

// attach lists the replica. If it can resume, attach gives it a reader and
// returns the reply that says so.
func (r *replica) attach() (reply string, _ error) {
	if r.follows {
		return r.attachFollower()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.checkTicketLocked(r.Ticket); err != nil { // the rule has changed since PSYNC
		return "", err
	}
	r.supersedeLocked()
	r.replicas = append(r.replicas, r)
	// A member of the first release would pass over the newer writes. It refuses a snapshot of them.
	outrun := r.shard != nil && !r.TakesLineage && r.engine.HasNewerWrites()
	if r.request.Partial && !r.SnapshotOnly && !outrun && r.history.includes(r.request.ID, r.request.Offset) {
		// There is no reader if the backlog has moved on.
		r.reader, _ = r.journal.NewReader(r.request.Offset, r.hardLimit())
	}
	if r.enlistLocked(); r.reader == nil {
		if r.counters.fullSyncs.Add(1); r.request.Partial && !strings.HasPrefix(r.request.ID, "?") {
			r.counters.refusedResumes.Add(1)
		}
		return "", nil
	}
	r.counters.resumes.Add(1)
	r.history.shared = true
	if r.TakesNewID {
		return "+CONTINUE " + r.history.id + r.termsLocked() + "\r\n", nil
	}
	return "+CONTINUE\r\n", nil
}

func (r *replica) resume(reply string) error {
	if r.follows {
		r.log.Info("a follower reads the journal", "follower", r.client.Addr, "offset", r.reader.Position())
	} else {
		r.log.Info("a replica resumes from the backlog", "replica", r.Addr.String(), "offset", r.request.Offset)
	}
	r.setState(replicaOnline)
	_, err := io.WriteString(r.out, reply)
	return err
}

// hardLimit is how far a replica may fall behind. What the backlog holds anyway costs nothing.
func (s *Service) hardLimit() int64 {
	cfg := s.config()
	if cfg.ClientOutputBufferLimit.Replica.Hard == 0 {
		return journal.Unlimited
	}
	return max(cfg.ClientOutputBufferLimit.Replica.Hard, cfg.ReplBacklogSize)
}

// OwnID returns this node's ID in its cluster, or nothing.
func (s *Service) OwnID() string {
	if s.shard == nil {
		return ""
	}
	return s.shard.OwnID()
}
