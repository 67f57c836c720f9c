package replication

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

// FailoverRequest is the arguments of FAILOVER.
type FailoverRequest struct {
	// To is nil for whichever replica first catches up.
	To *config.HostPort
	// Timeout is zero for none.
	Timeout time.Duration
	// Force hands over at the timeout, even if that loses writes.
	Force bool
}

// failover swaps a primary and one of its replicas. The primary pauses writes,
// waits for the replica to have them all, and becomes its replica. Its first
// PSYNC tells the other to take over, so there are never two primaries.
type failover struct {
	FailoverRequest
	stopWaiting  context.CancelFunc
	resumeWrites func()
}

// StartFailover starts a failover in the background. The call is Exclusive.
func (s *Service) StartFailover(c *engine.Call, request FailoverRequest) error {
	if err := s.refuseFailover(request); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(s.ctx)
	f := &failover{request, cancel, s.pause(c)}
	s.locked(func() { s.failover = f })
	s.log.Info("a failover is waiting for a replica to catch up")
	s.running.Go(func() { s.handOver(ctx, f) })
	return nil
}

func (s *Service) refuseFailover(request FailoverRequest) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	named := request.To != nil
	switch {
	case s.failover != nil:
		return engine.Error("ERR FAILOVER already in progress.")
	case s.link != nil:
		return engine.Error("ERR FAILOVER is not valid when server is a replica.")
	case len(s.replicas) == 0:
		return engine.Error("ERR FAILOVER requires connected replicas.")
	case request.Force && (request.Timeout == 0 || !named):
		return engine.Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	case !named:
		return nil
	}
	var refusal error = engine.Error("ERR FAILOVER target HOST and PORT is not a replica.")
	for _, r := range s.replicas {
		if r.isAt(*request.To) && r.state == replicaOnline {
			return nil
		} else if r.isAt(*request.To) {
			refusal = engine.Error("ERR FAILOVER target replica is not online.")
		}
	}
	return refusal
}

func (r *replica) isAt(addr config.HostPort) bool {
	return strings.EqualFold(r.Addr.Host, addr.Host) && r.Addr.Port == addr.Port
}

func (s *Service) handOver(ctx context.Context, f *failover) {
	if f.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.Timeout)
		defer cancel()
	}
	successor := f.To
	err := s.await(ctx, func() bool {
		for _, r := range s.replicas {
			if r.state == replicaOnline && r.applied == s.journal.End() && (f.To == nil || r.isAt(*f.To)) {
				successor = &r.Addr
				return true
			}
		}
		return false
	})
	if errors.Is(err, context.Canceled) {
		return
	}
	s.exclusively(func(c *engine.Call) {
		switch {
		case s.runningFailover() != f:
		case err == nil || f.Force:
			s.assume(c, *successor)
		default:
			s.endFailover(c, errors.New("no replica caught up in time"))
		}
	})
}

// concludeTakeover is given the outcome of a link's first handshake.
func (l *link) concludeTakeover(outcome error) {
	if f := l.takeover; f != nil {
		l.takeover = nil
		l.exclusively(func(c *engine.Call) {
			if l.runningFailover() == f {
				l.endFailover(c, outcome)
			}
		})
	}
}

// AbortFailover leaves the node a primary. The call is Exclusive.
func (s *Service) AbortFailover(c *engine.Call) error {
	if s.runningFailover() == nil {
		return engine.Error("ERR No failover in progress.")
	}
	s.endFailover(c, errors.New("FAILOVER ABORT"))
	return nil
}

func (s *Service) endFailover(c *engine.Call, failure error) {
	var f *failover
	s.locked(func() { f, s.failover = s.failover, nil })
	if failure != nil {
		s.log.Warn("the failover is called off", "cause", failure)
		s.assume(c, config.HostPort{})
	}
	f.stopWaiting()
	f.resumeWrites()
}

func (s *Service) runningFailover() *failover {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failover
}

// takeOver is the replica's part. The call is Exclusive.
func (s *Service) takeOver(c *engine.Call, id string) error {
	var following, sameHistory bool
	s.locked(func() { following, sameHistory = s.link != nil, strings.EqualFold(id, s.history.id) })
	switch halted := s.Status().Halted; {
	case s.config().ClusterEnabled:
		return engine.Error("ERR PSYNC FAILOVER not allowed in cluster mode.")
	case !following:
		return engine.Error("ERR PSYNC FAILOVER can't be sent to a master.")
	case halted != "":
		return engine.Error("ERR PSYNC FAILOVER refused, as this replica has halted: " + halted)
	case !sameHistory:
		return engine.Error("ERR PSYNC FAILOVER replid must match my replid.")
	}
	_, err := s.ReplicaOf(c, config.HostPort{})
	return err
}
