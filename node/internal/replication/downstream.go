package replication

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// maxReportBytes is the longest request that a replica may send once it syncs.
const maxReportBytes = 4 << 10

// replicaState is how far a replica has got, in the words of INFO.
type replicaState string

const (
	replicaQueued  replicaState = "wait_bgsave"
	replicaSyncing replicaState = "send_bulk"
	replicaOnline  replicaState = "online"
)

var (
	errHistoryChanged = errors.New("this node's history has changed, so the replica must reconnect")
	errWithdrawn      = errors.New("it is shutting down")
	errSuperseded     = errors.New("the same node has connected again")
)

// replica is a node that follows this one, for the life of one connection.
type replica struct {
	*Service
	Applicant
	request SyncRequest
	client  *engine.Client
	socket  net.Conn
	out     countingWriter

	// follows says that it is a follower, which has asked for a start and perhaps a place.
	follows        bool
	start          following.Start
	place          following.Place
	removeFollower func()

	ctx  context.Context
	drop context.CancelCauseFunc
	// helpers are the goroutines that end with ctx.
	helpers sync.WaitGroup
	// urgent cuts short the wait for more to send.
	urgent chan struct{}
	// acknowledged is closed at the replica's first acknowledgement.
	acknowledged chan struct{}
	// heardAt is when the replica last sent anything, in Unix milliseconds.
	heardAt atomic.Int64

	// The Service's lock guards the rest.
	state replicaState
	// reader is the replica's place in the journal, once it has one.
	reader          *journal.Reader
	applied, synced journal.Position
	ackedAt         time.Time
	softClock       config.SoftClock
	account         *lineage.Link // nil unless it is a member that follows this node's tenure
}

// serve feeds a replica until either end drops the connection.
func (r *replica) serve(socket net.Conn) {
	r.socket, r.out = socket, countingWriter{r.newConn(socket), &r.engine.Traffic.ReplicationOut}
	r.ctx, r.drop = context.WithCancelCause(r.Service.ctx)
	context.AfterFunc(r.ctx, func() { _ = socket.Close() }) // ends a write that is stuck
	r.helpers.Go(func() {
		r.drop(r.listen())
		r.locked(r.delistLocked)
	})

	reply, err := r.attach()
	if reply != "" {
		err = r.resume(reply)
	} else if err == nil {
		err = r.syncFully()
	}
	if err == nil && !r.SnapshotOnly {
		err = r.copyJournal(r.out, nil)
	}
	r.drop(err)
	r.helpers.Wait()
	r.detach()
	if err != nil && r.follows {
		r.log.Info("a follower has gone", "follower", r.client.Addr, "cause", r.explain(context.Cause(r.ctx)))
	} else if err != nil {
		r.log.Info("a replica has gone", "replica", r.Addr.String(), "cause", r.explain(context.Cause(r.ctx)))
	}
}

func (r *replica) explain(cause error) error {
	if errors.Is(cause, journal.ErrTooSlow) {
		r.engine.Traffic.Dropped[connection.OutputOverLimit].Add(1)
		return errors.New("it fell further behind than client-output-buffer-limit allows")
	}
	return cause
}

func (r *replica) detach() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.reader != nil {
		r.reader.Close()
	}
	r.replicas = slices.DeleteFunc(r.replicas, func(other *replica) bool { return other == r })
	r.followers = slices.DeleteFunc(r.followers, func(other *replica) bool { return other == r })
	if r.removeFollower != nil {
		r.removeFollower()
	}
	r.aloneSince = time.Now()
	r.delistLocked()
	r.restrictLocked()
	r.announceProgressLocked()
}

// dropReplicasLocked forgets the replicas at once, so that no offset of theirs
// is taken for one in another history.
func (s *Service) dropReplicasLocked(cause error) {
	for _, r := range s.replicas {
		r.drop(cause)
		r.delistLocked()
	}
	s.replicas = nil
	s.dropFollowersLocked(cause)
}

// supersedeLocked forgets a member's earlier connection, whose end goes unnoticed
// when an address changes. It would count as a second copy, and be waited for.
func (r *replica) supersedeLocked() {
	r.replicas = slices.DeleteFunc(r.replicas, func(earlier *replica) bool {
		same := r.NodeID != "" && earlier.NodeID == r.NodeID
		if same {
			earlier.drop(errSuperseded)
		}
		return same
	})
}

func (r *replica) setState(state replicaState) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.state, r.ackedAt = state, time.Now()
	r.heardAt.Store(r.ackedAt.UnixMilli())
	r.restrictLocked()
	r.announceProgressLocked()
}

// listen reads acknowledgements and a withdrawal, and ignores whatever else the replica sends.
func (r *replica) listen() error {
	parser := resp.Parser{MaxBulk: maxReportBytes}
	input := make([]byte, 0, maxReportBytes)
	var args [][]byte
	for len(input) < cap(input) {
		n, err := r.socket.Read(input[len(input):cap(input)])
		if err != nil {
			return err
		}
		r.heardAt.Store(time.Now().UnixMilli())
		rest := input[:len(input)+n]
		for length := -1; length != 0; rest = rest[length:] {
			if args, length, err = parser.Parse(rest, args[:0]); err != nil {
				return err
			}
			if len(args) >= 3 && engine.Is(args[0], "REPLCONF") && engine.Is(args[1], "ACK") {
				r.noteAck(args[2], args[3:])
			} else if len(args) >= 2 && engine.Is(args[0], "REPLCONF") && engine.Is(args[1], withdrawOption) {
				r.locked(r.delistLocked)
			}
		}
		input = append(input[:0], rest...)
	}
	return fmt.Errorf("it sent a request longer than %d bytes", maxReportBytes)
}

func (r *replica) noteAck(offset []byte, options [][]byte) {
	applied, ok := number.ParseInt(offset)
	if !ok || applied < 0 {
		return
	}
	synced := nowhere
	if len(options) >= 2 && engine.Is(options[0], "FACK") {
		if n, ok := number.ParseInt(options[1]); ok {
			synced = journal.Position(n)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.applied == nowhere {
		close(r.acknowledged)
	}
	r.applied, r.synced, r.ackedAt = max(r.applied, journal.Position(applied)), synced, time.Now()
	if r.account != nil {
		r.account.Acked = max(r.account.Acked, applied)
	}
	if r.hasWithdrawnLocked() {
		r.drop(errWithdrawn)
	}
	r.restrictLocked()
	r.announceProgressLocked()
}

// lagLocked is in whole seconds, as acknowledgements come once a second.
func (r *replica) lagLocked() time.Duration { return time.Since(r.ackedAt).Truncate(time.Second) }

func (s *Service) healthyReplicasLocked() (count int) {
	for _, r := range s.replicas {
		if r.state == replicaOnline && r.lagLocked() <= s.config().MinReplicasMaxLag {
			count++
		}
	}
	return count
}
