package replication

import (
	"context"
	"slices"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
)

// ErrNoAOF refuses or ends a wait for a local copy.
const ErrNoAOF = engine.Error("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.")

// Copies counts where the writes up to some position have got to.
type Copies struct {
	// Applied counts replicas, and Synced those that have synced the writes to their AOF.
	Applied, Synced int
	// Local is 1 if this node has synced them to its own.
	Local int
}

// Cover reports whether there are at least the wanted copies of each kind.
func (c Copies) Cover(wanted Copies) bool {
	return c.Applied >= wanted.Applied && c.Synced >= wanted.Synced && c.Local >= wanted.Local
}

// Copies returns the copies of the journal up to pos.
func (s *Service) Copies(pos journal.Position) Copies {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.copiesLocked(pos)
}

func (s *Service) copiesLocked(pos journal.Position) (copies Copies) {
	for _, r := range s.replicas {
		if r.state == replicaOnline && r.applied >= pos {
			copies.Applied++
		}
		if r.state == replicaOnline && r.synced >= pos {
			copies.Synced++
		}
	}
	if s.aof.Durable().Reached(pos) {
		copies.Local = 1
	}
	return copies
}

// RequestAcks asks the replicas to acknowledge pos without delay. It is for handlers.
func (s *Service) RequestAcks(pos journal.Position) {
	s.locked(func() {
		if s.askedAt < pos {
			s.requestAcksLocked()
		}
	})
	s.flush()
}

func (s *Service) requestAcksLocked() {
	if end, sent := s.tellReplicasLocked(journal.GetAck); sent {
		s.askedAt = end - journal.Position(len(journal.GetAck))
	}
}

// tellReplicasLocked adds a command that is no write to a primary's journal. The
// caller is inside the gate, and must then flush.
func (s *Service) tellReplicasLocked(request string) (end journal.Position, sent bool) {
	if s.standsBy || len(s.replicas)+len(s.followers) == 0 || !s.history.tracked || s.pauses > 0 {
		return 0, false
	}
	return s.journal.Append(journal.NoDB, []byte(request)), true
}

// flush sends the replicas the whole journal now.
func (s *Service) flush() {
	_, _ = s.journal.Commit(nowhere) // wakes the readers, and waits for nothing
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.replicas {
		doorbell.Ring(r.urgent)
	}
}

// AwaitCopies waits until the journal up to pos has the wanted copies, or ctx ends.
func (s *Service) AwaitCopies(ctx context.Context, pos journal.Position, wanted Copies) (copies Copies, err error) {
	for err == nil && !copies.Cover(wanted) {
		if wanted.Local > 0 {
			err = s.awaitDisk(ctx, pos)
		}
		if err == nil {
			err = s.await(ctx, func() bool {
				copies = s.copiesLocked(pos)
				return copies.Cover(Copies{Applied: wanted.Applied, Synced: wanted.Synced})
			})
		}
	}
	return copies, err
}

// AwaitMembers waits until the journal up to pos has been applied by the cluster
// nodes with the given IDs, and by any other that is connected, or ctx ends.
// Followers from outside the cluster neither count nor hold it up.
func (s *Service) AwaitMembers(ctx context.Context, pos journal.Position, ids []string) error {
	return s.await(ctx, func() bool {
		missing := slices.Clone(ids)
		for _, r := range s.replicas {
			if r.NodeID == "" {
				continue
			}
			// One that is still loading an older snapshot can be elected as soon as it has it.
			if r.state != replicaOnline || r.applied < pos {
				return false
			}
			missing = slices.DeleteFunc(missing, func(id string) bool { return id == r.NodeID })
		}
		return len(missing) == 0
	})
}

func (s *Service) awaitDisk(ctx context.Context, pos journal.Position) error {
	durable, woken := s.aof.Durable(), make(chan struct{}, 1)
	for !durable.Reached(pos) && ctx.Err() == nil {
		// Turning the AOF off interrupts the watermark.
		cancel := durable.Notify(pos, func() { doorbell.Ring(woken) })
		if !s.config().AppendOnly {
			cancel()
			return ErrNoAOF
		}
		s.aof.RequestSync()
		select {
		case <-woken:
		case <-ctx.Done():
			cancel()
		}
	}
	return ctx.Err()
}

// await checks a condition, under the lock, each time that a replica makes progress or leaves.
func (s *Service) await(ctx context.Context, holdsLocked func() bool) error {
	for {
		s.mu.Lock()
		if holdsLocked() {
			s.mu.Unlock()
			return nil
		}
		if s.progress == nil {
			s.progress = make(chan struct{})
		}
		progress := s.progress
		s.mu.Unlock()
		select {
		case <-progress:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *Service) announceProgressLocked() {
	if s.progress != nil {
		close(s.progress)
		s.progress = nil
	}
}
